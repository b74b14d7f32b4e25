// Short ways to write parts of a scenario. They are written out before an engine sees it.
#ifndef SLINKY_CORE_SCENARIO_SHORT_FORMS_H_
#define SLINKY_CORE_SCENARIO_SHORT_FORMS_H_

#include <optional>

#include "absl/status/status.h"
#include "core/scenario/scenario.h"

namespace slinky {

// The field `rod.line`.
struct Line {
  Vec3 from{};
  Vec3 to{};
  int edges = 100;
};

// The field `start.tip_over`.
struct TipOver {
  std::optional<double> reach;
  std::optional<double> drop;
  std::optional<double> duration;
};

// Gives `rod` its points.
absl::Status WriteOut(const Line& line, Polyline& rod);

// Gives the last end of a valid scenario the clamp that carries it over the edge of its stairs.
absl::Status WriteOut(const TipOver& tip, Scenario& scenario);

}  // namespace slinky

#endif  // SLINKY_CORE_SCENARIO_SHORT_FORMS_H_
