// What a caller changes about a simulation between two of its steps. Orders are checked whole
// before any is carried out, so that a refusal changes nothing.
#ifndef SLINKY_SERVER_LIVE_ORDERS_H_
#define SLINKY_SERVER_LIVE_ORDERS_H_

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "core/engine/engine.h"
#include "server/jobs/plan.h"

namespace slinky::server {

inline constexpr double kMaxStepSeconds = 60;

struct Orders {
  struct ForClamp {
    bool release = false;
    bool grip = false;
    std::optional<Pose> pose;
  };
  struct ForObstacle {
    int index = 0;
    Pose pose;
  };

  double duration = 0;
  std::array<ForClamp, 2> clamps;
  std::optional<std::vector<Load>> loads;
  std::vector<ForObstacle> obstacles;
};

// "step.first_clamp" or "step.last_clamp".
const char* ClampPath(int end);

// Whether `end` will be held during the engine's next step, as things stand.
bool WillHold(const Engine& engine, int end);

absl::Status CheckDuration(double duration);

// The paths in a refusal are those of the message Step.
absl::Status CheckOrders(const Orders& orders, const Plan& plan, const Engine& engine);

// Changes the drive and advances. An error is the solver's.
absl::Status CarryOut(const Orders& orders, Engine& engine, const StopCheck& stop);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_LIVE_ORDERS_H_
