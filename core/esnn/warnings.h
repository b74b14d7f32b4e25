// When to distrust a learned model, in plain words.
#ifndef SLINKY_CORE_ESNN_WARNINGS_H_
#define SLINKY_CORE_ESNN_WARNINGS_H_

#include <optional>
#include <string>
#include <vector>

#include "core/chain/state.h"
#include "core/chain/strain_range.h"

namespace slinky::esnn {

// A smooth network holds for a little way beyond its data, so a smaller excess gets no warning.
inline constexpr double kHarmlessExcess = 0.1;

std::vector<std::string> WarningsOf(const std::optional<StrainRange>& trained,
                                    const chain::Record& record);

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_WARNINGS_H_
