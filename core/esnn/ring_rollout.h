// A run of the ring model whose gradient can be taken: of any function of its states, by all that
// drove it. The gradient is the exact discrete adjoint of the engine's own steps, through contact
// between neighbouring turns.
#ifndef SLINKY_CORE_ESNN_RING_ROLLOUT_H_
#define SLINKY_CORE_ESNN_RING_ROLLOUT_H_

#include <array>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "core/esnn/model.h"
#include "core/scenario/scenario.h"

namespace slinky::esnn {

// A ring is its position, its quaternion (w, x, y, z), its velocity and its angular velocity.
inline constexpr size_t kRingNumbers = 13;

// The scenario gives the body, the start, the ends and the loads' places. Its duration and frame
// interval are not used.
struct RolloutInputs {
  double step = 0;  // s. The engine divides each into steps of its own.
  int steps = 0;
  // For each end, [step][6]: the clamp's translation and rotation vector after that step, relative
  // to its start. It moves linearly in between. Empty: it follows the scenario.
  std::array<std::vector<double>, 2> clamps;
  // [step][load][6]: the force and torque of each of the scenario's loads during that step. Empty:
  // they are the scenario's.
  std::vector<double> loads;
};

struct RolloutGradient {
  // As in RolloutInputs. A clamp's is empty unless its path was given. A load's is 0 while it does
  // not act.
  std::array<std::vector<double>, 2> clamps;
  std::vector<double> loads;
  // [ring][kRingNumbers], by the state at time 0.
  std::vector<double> start;
  // These include their effect on a static start.
  double youngs_modulus = 0;
  double density = 0;
  double damping = 0;
  double pretension = 0;
};

// Not thread-safe.
class RingRollout {
 public:
  // INVALID_ARGUMENT names what has no gradient: a planar model, obstacles, friction, and so on.
  static absl::StatusOr<std::unique_ptr<RingRollout>> Run(const Scenario& scenario,
                                                          std::shared_ptr<const EsnnModel> model,
                                                          RolloutInputs inputs,
                                                          const StopCheck& stop);
  // An upper bound on the memory that Run and Backward take.
  static size_t BytesFor(int rings, int steps);

  virtual ~RingRollout() = default;

  // [ring][kRingNumbers]: the state at time 0.
  virtual const std::vector<double>& start() const = 0;
  // [step][ring][kRingNumbers]: the state after each step. Where turns touch, the velocities lack
  // the last half step of that contact's force, which a frame's have.
  virtual const std::vector<double>& rings() const = 0;
  virtual RunSummary summary() const = 0;

  // The gradient of Σ weights × rings(). It may be called any number of times.
  virtual absl::StatusOr<RolloutGradient> Backward(std::span<const double> weights,
                                                   const StopCheck& stop) = 0;
};

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_RING_ROLLOUT_H_
