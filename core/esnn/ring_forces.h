// A ring model's elastic forces on one chain of rings, for inference.
#ifndef SLINKY_CORE_ESNN_RING_FORCES_H_
#define SLINKY_CORE_ESNN_RING_FORCES_H_

#include <memory>
#include <span>

#include "core/esnn/model.h"
#include "core/scenario/scenario.h"

namespace slinky {

// `poses` is [ring][x, y, z, qw, qx, qy, qz], and `forces` is [ring][force, torque], in the world's
// axes. A quaternion need not have unit length. Poses that are not finite, or farther apart than
// the wire is long, give results that are not finite. Only the constructor allocates. Not
// thread-safe.
class RingForces {
 public:
  // Requires a ring model, a valid Slinky and rings >= 2. The scenario gives the coil, its wire and
  // pre-tension, and which ends are clamped; its own number of turns is not used.
  RingForces(const ModelData& model, const Scenario& scenario, int rings);
  RingForces(RingForces&&) noexcept;
  RingForces& operator=(RingForces&&) noexcept;
  ~RingForces();

  void Forces(std::span<const double> poses, std::span<double> forces);

  // These are about the poses last given to Forces.
  double Energy() const;  // J.
  // How far the strains lie beyond those that the model was trained on, as a share of them.
  double RangeExcess() const;
  // [ring i][neighbour j = i - 1, i, i + 1][6][6]: -∂force(i)/∂motion(j), and zero past the ends. A
  // motion is a translation and a rotation vector in the world's axes.
  void Stiffness(std::span<double> blocks);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace slinky

#endif  // SLINKY_CORE_ESNN_RING_FORCES_H_
