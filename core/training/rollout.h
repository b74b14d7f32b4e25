// Motion under a network's forces from a frame of a demonstration, and the exact gradient of a
// loss on that motion. The engine's own steppers make the motion, and their adjoints the gradient.
#ifndef SLINKY_CORE_TRAINING_ROLLOUT_H_
#define SLINKY_CORE_TRAINING_ROLLOUT_H_

#include <memory>
#include <vector>

#include "absl/status/status.h"
#include "core/scenario/scenario.h"
#include "core/training/replay.h"

namespace slinky::training {

// The frames first, first + stride, …
struct Window {
  int first = 0;
  int stride = 1;
  int samples = 2;

  int Frame(int sample) const { return first + sample * stride; }
  int last() const { return Frame(samples - 1); }
};

struct SolverOptions {
  EsnnIntegrator integrator = EsnnIntegrator::kVerlet;
  // Verlet's longest step in s.
  double step = 0;
  // Dormand-Prince's.
  double tolerance = 1e-4;
  // Needing steps shorter than this, in s, counts as failure.
  double least_step = 0;
};

template <class Space>
class Rollout {
 public:
  using Vectors = typename Space::Vectors;

  struct Sample {
    typename Space::Poses poses;
    Vectors velocities;
  };
  // A loss's derivatives by the motions and by the velocities of one sample.
  struct Slope {
    Vectors by_poses;
    Vectors by_velocities;
  };

  // `replay` must outlive it. Dormand-Prince is for bars only.
  static std::unique_ptr<Rollout> Create(Replay<Space>& replay, const Window& window,
                                         const SolverOptions& options);
  virtual ~Rollout() = default;

  // Once. ABORTED if the motion runs away or is too stiff. Entries of guided turns mean nothing.
  absl::Status Run();
  const std::vector<Sample>& samples() const { return samples_; }

  // Takes a slope for each sample, and leaves the loss's gradient by the weights in the replay.
  virtual void PullBack(const std::vector<Slope>& slopes) = 0;

 protected:
  Rollout(Replay<Space>& replay, const Window& window, const SolverOptions& options)
      : replay_(replay), window_(window), options_(options) {}

  // Steps the chain to `time`, which is not after `forcing.until`.
  virtual absl::Status Advance(const chain::Forcing<Space>& forcing, double time) = 0;
  double Time(int sample) const { return window_.Frame(sample) * replay_.demonstration().interval; }

  Replay<Space>& replay_;
  const Window window_;
  const SolverOptions options_;

 private:
  std::vector<Sample> samples_;
};

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_ROLLOUT_H_
