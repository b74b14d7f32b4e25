// What a ring model holds for: which coils, and which strains.
#ifndef SLINKY_CORE_ESNN_RING_FIT_H_
#define SLINKY_CORE_ESNN_RING_FIT_H_

#include <memory>
#include <string>
#include <vector>

#include "core/chain/strain_range.h"
#include "core/esnn/model.h"
#include "core/scenario/scenario.h"

namespace slinky::esnn {

// The coils that the bundled model and the closed form are meant for.
inline constexpr WireRange kUniversalWires = {
    .aspect = {0.5, 5}, .poisson_ratio = {0.2, 0.5}, .pitch = {0, 1}};
// Their strains, as RingRangeOf reads them. At the greatest stretch the wire's slope is near 30°.
// The greatest bend turns a coil over within five turns. The twist stays below that at which flat
// wire buckles into a cone.
inline constexpr StrainRange kUniversalStrains = {
    .min_stretch = -1, .max_stretch = 3, .max_shear = 0.4, .max_bend = 0.7, .max_twist = 0.5};

// A ring model that needs no training: the closed form alone or, as a yardstick, four linear
// springs.
std::shared_ptr<const EsnnModel> ClosedFormModel(bool linear_springs = false);

// All that follows requires a valid Slinky.

// The range that holds this coil and no other.
WireRange WiresOf(const Scenario& scenario);

// One for each of the coil's properties that lies outside the model's wires, with the field and the
// remedy.
std::vector<std::string> RingWireWarnings(const ModelData& model, const Scenario& scenario);

// The strains of this coil that a ring model was trained on, in SI units. The model's own range has
// its lengths in radii and its stretch from the pitch, and is for wire with EI = GJ: stiffer wire
// shears and twists less. An opened coil also unwinds and leans beside a clamp by itself, which is
// no excess. That is allowed for up to the greatest stretch of `met`.
StrainRange RingRangeOf(const ModelData& model, const Scenario& scenario,
                        const StrainRange& met = {});

// The least range of a model for which RingRangeOf covers `met`.
StrainRange ModelRangeOf(const Scenario& scenario, const StrainRange& met);

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_RING_FIT_H_
