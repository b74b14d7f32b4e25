// What training minimizes, with gradients by the weights, and how a network is judged.
#ifndef SLINKY_CORE_TRAINING_LOSSES_H_
#define SLINKY_CORE_TRAINING_LOSSES_H_

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/scenario/scenario.h"
#include "core/training/replay.h"
#include "core/training/rollout.h"

namespace slinky::training {

struct Loss {
  double value = 0;
  std::vector<double> gradient;
};

// Each of these uses up `replay`.

// Frames at each end that have no acceleration to match.
inline constexpr int kMatchingMargin = 2;

// The mean smooth L1 distance between the network's accelerations and those of `frames`, in units
// of `scale` (m/s²). Some bars at each end are left out: they are projected in other ways than the
// rest.
struct MatchingOptions {
  double scale = 1;
  int clamped_end_bars = 2;
  int free_end_bars = 2;
};
Loss MatchingLoss(Replay<chain::Bars>& replay, std::span<const int> frames,
                  const MatchingOptions& options);

// The RMS acceleration that elasticity gives the bars, in m/s².
double AccelerationScale(const Demonstration& demonstration);

// The mean of (weight × error)² over a window's samples, the `bodies`, and their poses and
// velocities. Each weight is a pair: for translations, and for rotations.
struct TrajectoryWeights {
  std::array<double, 2> pose;
  std::array<double, 2> velocity;
  std::vector<int> bodies;
};
template <class Space>
absl::StatusOr<Loss> RolloutLoss(Replay<Space>& replay, const Window& window,
                                 const SolverOptions& solver, const TrajectoryWeights& weights);

// The RMS distance of the turns' centres over the held-out frames, as a share of the
// demonstration's largest displacement. The rollout begins up to a whole window before those
// frames. Infinite if it fails, and absent if no turn moves freely.
template <class Space>
std::optional<double> ValidationError(Replay<Space>& replay, const SolverOptions& solver);

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_LOSSES_H_
