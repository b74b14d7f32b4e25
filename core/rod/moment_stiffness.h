// The part of a rod's Hessian that comes from the moments which it already carries.
#ifndef SLINKY_CORE_ROD_MOMENT_STIFFNESS_H_
#define SLINKY_CORE_ROD_MOMENT_STIFFNESS_H_

#include "core/numerics/skyline.h"
#include "core/rod/rod.h"

namespace slinky::rod {

// Gauss-Newton leaves this out, and in a short time step inertia hides the lack. Without inertia it
// is all that holds a stretched spring sideways. It can make the matrix indefinite.
//
// With it the Hessian is exact for whatever turns neighbouring frames alike. What is still missing
// is smaller than the Gauss-Newton part by the size of a vertex's strain.
void AddMomentStiffness(const RodShape& shape, const Triples& moments, Skyline* matrix);

// The same for a torque of fixed direction on one edge. It has no potential, so the derivative of
// its forces also has a skew part, which is added to `skew` if there is one.
void AddTorqueStiffness(const RodShape& shape, int edge, const Eigen::Vector3d& torque,
                        Skyline* matrix, Skyline* skew);

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_MOMENT_STIFFNESS_H_
