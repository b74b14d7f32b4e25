// A rod's elastic energy and its derivatives, across SIMD lanes. reference.h says the same plainly.
#ifndef SLINKY_CORE_ROD_ELASTICITY_H_
#define SLINKY_CORE_ROD_ELASTICITY_H_

#include <Eigen/Core>
#include <array>

#include "core/numerics/skyline.h"
#include "core/rod/rod.h"

namespace slinky::rod {

// Sets `to` to `from` moved by share × step, with its frames carried along.
void MoveRod(const RodShape& from, const Dofs& step, double share, RodShape* to);

// Gives each edge's elongation by `step` to first order, and returns the largest angle in rad by
// which an edge turns or share by which it stretches.
double MeasureStep(const RodShape& shape, const Dofs& step, Eigen::VectorXd* elongations);

// A vertex's strains depend only on how the frames of its two edges are turned against each other.
// If those turn by φ₀ and φ₁, strain k changes by axes[k] · (φ₁ - φ₀), and the energy by
// moment · (φ₁ - φ₀). All derivatives follow from that.
struct Elasticity {
  explicit Elasticity(int nodes);

  double energy = 0;
  double largest_twist = 0;  // At any vertex, from its rest value; it cannot pass π.
  Dofs gradient;
  Triples moments;
  std::array<Triples, 3> axes;
};
void EvaluateElasticity(const RodModel& model, const RodShape& shape, Elasticity* elasticity);

// Adds the Gauss-Newton Hessian, with the sideways stiffness of edges under `tensions`, to
// `matrix`, whose rows reach at least two blocks back. It is positive semi-definite if no tension
// is negative.
void AddStiffness(const RodModel& model, const RodShape& shape, const Elasticity& elasticity,
                  const Eigen::VectorXd& tensions, Skyline* matrix);

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_ELASTICITY_H_
