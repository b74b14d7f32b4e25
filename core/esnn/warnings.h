// When to distrust a learned model, in plain words.
#ifndef SLINKY_CORE_ESNN_WARNINGS_H_
#define SLINKY_CORE_ESNN_WARNINGS_H_

#include <string>
#include <vector>

#include "core/chain/chain.h"
#include "core/esnn/model.h"

namespace slinky {

// A smooth network holds for a little way beyond its data, so a smaller excess gets no warning.
inline constexpr double kHarmlessExcess = 0.1;

std::vector<std::string> WarningsOf(const EsnnModel& model, const ChainRecord& record);

}  // namespace slinky

#endif  // SLINKY_CORE_ESNN_WARNINGS_H_
