// A scenario's rod with all that acts on it: the constant model, and the solver's working memory.
#ifndef SLINKY_CORE_ROD_SYSTEM_H_
#define SLINKY_CORE_ROD_SYSTEM_H_

#include <array>
#include <optional>

#include "core/rod/newton.h"
#include "core/rod/state.h"
#include "core/rod/stress.h"
#include "core/rod/surroundings.h"
#include "core/scenario/drive.h"

namespace slinky::rod {

// The forces in one state.
struct Balance {
  Readings readings;
  std::array<std::optional<Wrench>, 2> reactions;
};

struct RodSystem {
  // Requires a valid scenario. `drive` must outlive this.
  RodSystem(const Scenario& scenario, const Drive& drive);

  // Sets `surroundings` to what acts during a step between these times. They refer to `state`.
  void Surround(const RodState& state, double before, double after,
                Surroundings* surroundings) const;
  // The hold on an end that is held in `state`.
  Hold HoldOf(const RodState& state, int end) const;

  void Weigh(const RodState& state, Balance* balance);

  const Scenario scenario;
  const Drive& drive;
  const RodModel model;
  const double frequency;  // Of the slowest mode, roughly.
  const StressGauge stress;
  NewtonSolver solver;

 private:
  Surroundings surroundings_;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_SYSTEM_H_
