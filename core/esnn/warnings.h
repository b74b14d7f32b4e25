// When to distrust a learned model, in plain words.
#ifndef SLINKY_CORE_ESNN_WARNINGS_H_
#define SLINKY_CORE_ESNN_WARNINGS_H_

#include <optional>
#include <string>
#include <vector>

#include "core/chain/state.h"
#include "core/chain/strain_range.h"
#include "core/engine/frame.h"
#include "core/scenario/scenario.h"

namespace slinky::esnn {

// A smooth network holds for a little way beyond its data, so a smaller excess gets no warning.
inline constexpr double kHarmlessExcess = 0.1;

// A run so far.
struct Evidence {
  const Scenario& scenario;
  bool rings;
  // The strains that the model was trained on, if they are known.
  std::optional<StrainRange> trained;
  const chain::Record& record;
  Energies energies;
  Ledger ledger;
};

void AddWarnings(const Evidence& run, std::vector<std::string>* warnings);

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_WARNINGS_H_
