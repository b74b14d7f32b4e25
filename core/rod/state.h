// All that a rod's future depends on, as a value, and its saved form.
#ifndef SLINKY_CORE_ROD_STATE_H_
#define SLINKY_CORE_ROD_STATE_H_

#include <array>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/engine/frame.h"
#include "core/rod/grip.h"
#include "core/rod/motion.h"
#include "core/rod/newton.h"

namespace slinky::rod {

inline constexpr std::array kEnds = {kFirstEnd, kLastEnd};

struct RodState {
  static constexpr double kNever = -1;

  struct End {
    Grip grip;
    bool held = false;  // During the last step.
    Pose pose;
    Pose rate;  // Of the pose, over the last step; the rotation is the angular velocity.
    double gripped_at = kNever;  // The drive's last grip that has been acted on.
  };

  RodState(const RodModel& model, size_t terms);

  std::string Save(const RodModel& model) const;
  // Reads every version. Damage, or the state of another body, is DATA_LOSS. Returns whether it had
  // the terms' histories, the origin and the start's energies; version 1 has none of them.
  absl::StatusOr<bool> Restore(const RodModel& model, std::string_view saved);

  RodMotion motion;
  Histories histories;
  std::array<End, 2> ends;
  double first_alpha = 0;  // Counts the first bar's whole turns.
  RunSummary summary;

  // For the choice of steps.
  Dofs origin;                // The unknowns at time 0.
  double amplitude = 0;       // The size of the motion so far, in m.
  double allowed_error = 0;   // Of the last step, in m.
  double recent_impacts = 0;  // What a step has lost in them of late, in J.
  double next_step = 0;
  bool is_stable = true;  // At the last check.

  // For the ledger.
  Energies start_energies;
  double energy_in_play = 0;  // The most that has changed its form, in J.
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_STATE_H_
