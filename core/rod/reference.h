// The rod kernels of elasticity.h, written plainly. Tests hold the kernels to these, and to their
// finite differences.
#ifndef SLINKY_CORE_ROD_REFERENCE_H_
#define SLINKY_CORE_ROD_REFERENCE_H_

#include "core/rod/rod.h"

namespace slinky::rod {

RodShape ReferenceMove(const RodShape& from, const Dofs& step);

// Equations 1 to 4 of the paper's supplement, with the rest twist subtracted as the curvatures are.
double ReferenceEnergy(const RodModel& model, const RodShape& shape);

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_REFERENCE_H_
