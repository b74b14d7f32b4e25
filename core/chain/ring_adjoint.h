// The parts of Verlet's adjoint that only rings have: their drift, and contact between neighbours.
#ifndef SLINKY_CORE_CHAIN_RING_ADJOINT_H_
#define SLINKY_CORE_CHAIN_RING_ADJOINT_H_

#include <Eigen/Core>
#include <vector>

#include "core/chain/model.h"
#include "core/chain/ring_barrier.h"
#include "core/chain/rings.h"
#include "core/chain/tridiagonal.h"

namespace slinky::chain {

// The left Jacobian of the rotation vector r: exp(r + δ) = exp(J δ) exp(r).
Eigen::Matrix3d LeftJacobian(const Eigen::Vector3d& r);

// Back through Rings::Drift. `by_poses` goes from the drift's end to its start, and `by_velocities`
// is added to.
void DriftBack(const RingPoses& from, double duration, const Sixes& velocities, Sixes* by_poses,
               Sixes* by_velocities);

// Contact is implicit. Its forces -J₀ᵀ σ(q₁) act along the gaps' slopes J₀ at the step's start, and
// have the barrier's stresses σ at its end. So the adjoint solves the transposed linear system, for
// one multiplier for each gap and bend that the barrier acts on.
class RimAdjoint {
 public:
  struct Step {
    const Forcing<Rings>& forcing;
    const RingPoses& start;
    const RingPoses& end;
    const Sixes& velocities;  // During the drift.
    double duration;
    // As in ContactStep.
    double gain;
    double lead;
  };

  explicit RimAdjoint(const Model<Rings>& model);

  // Takes the gradient by the end's poses and velocities, and adds to `by_poses` what passes
  // through the stresses.
  // Gives the gradient by the logarithm of the impact time.
  double PullBackEnd(const Step& step, const Sixes& by_velocities, Sixes* by_poses);

  // Then takes the gradient by the contact forces, and adds what passes through their directions to
  // that by the start's poses.
  void PullBackStart(const Sixes& by_forces, Sixes* by_poses);

 private:
  // The rates of a bond's centre gap and two bends, by the motion of its left and its right ring.
  using Slopes = std::array<Eigen::Matrix<double, 3, 6>, 2>;
  struct Touching {
    size_t bond;
    Eigen::Matrix3d stiffness;
    Slopes start;
    Slopes end;
    // With a lead, the barrier acts on end + (lead - 1) × (end - origin). These are end - origin,
    // and the origin's derivative by the start.
    Eigen::Vector3d advance;
    Eigen::Matrix3d origin_slope;
  };

  Slopes SlopesOf(const RingBonds& bonds, size_t bond) const;
  void FindTouching(double lead);

  RingBarrier barrier_;
  RingBonds start_, end_;
  RimGaps start_gaps_, end_gaps_;
  Sixes led_, stresses_, rates_, stress_rates_, scratch_, result_;
  double lead_ = 1;
  std::vector<Touching> touching_;
  std::vector<BlockRow<3>> system_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_RING_ADJOINT_H_
