// All that a rod's future depends on, as a value, and its saved form.
#ifndef SLINKY_CORE_ROD_STATE_H_
#define SLINKY_CORE_ROD_STATE_H_

#include <array>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "core/engine/frame.h"
#include "core/rod/grip.h"
#include "core/rod/motion.h"
#include "core/rod/newton.h"

namespace slinky::rod {

inline constexpr std::array kEnds = {kFirstEnd, kLastEnd};

struct RodState {
  struct End {
    Grip grip;
    bool held = false;  // During the last step.
    Pose pose;
    Pose rate;  // Of the pose, over the last step.
  };

  RodState(const RodModel& model, const RodShape& shape, size_t terms);

  std::string Save(const RodModel& model) const;
  // Reads every version. Damage, or the state of another body, is DATA_LOSS.
  absl::Status Restore(const RodModel& model, std::string_view saved);

  RodMotion motion;
  Histories histories;
  std::array<End, 2> ends;
  double first_alpha = 0;  // Counts the first bar's whole turns.
  RunSummary summary;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_STATE_H_
