#include "core/scenario/short_forms.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "absl/strings/str_format.h"
#include "core/scenario/properties.h"
#include "core/scenario/vectors.h"

namespace slinky {
namespace {

using std::numbers::pi;

// The chords of so many keyframes stay within 0.3% of the radius of the arch.
constexpr int kArchKeyframes = 20;
// A walking Slinky swings its end over in most of the time of a step, and falls for the rest.
constexpr double kShareOfStep = 0.7;
// The Slinky stands upright if its axis is within 8 degrees of the stairs' `up`.
constexpr double kUprightCosine = 0.99;

absl::Status RefuseTipOver(const std::string& fault) {
  return absl::InvalidArgumentError("start.tip_over: " + fault);
}

const Stairs* FirstStairs(const Scenario& scenario) {
  for (const Obstacle& obstacle : scenario.obstacles) {
    if (const auto* stairs = std::get_if<Stairs>(&obstacle.shape)) return stairs;
  }
  return nullptr;
}

}  // namespace

absl::Status WriteOut(const Line& line, Polyline& rod) {
  if (!rod.points.empty() || rod.closed) {
    return absl::InvalidArgumentError(absl::StrFormat("rod.line: cannot go with rod.%s; keep one",
                                                      rod.closed ? "closed" : "points"));
  }
  if (line.from == line.to) {
    return absl::InvalidArgumentError("rod.line.to: is where the line begins; give its other end");
  }
  rod.points.resize(line.edges + 1);
  for (int i = 0; i <= line.edges; ++i) {
    for (int k = 0; k < 3; ++k) {
      rod.points[i][k] = std::lerp(line.from[k], line.to[k], static_cast<double>(i) / line.edges);
    }
  }
  return absl::OkStatus();
}

absl::Status WriteOut(const TipOver& tip, Scenario& scenario) {
  const Helix* helix = scenario.helix();
  const Stairs* stairs = FirstStairs(scenario);
  if (helix == nullptr || stairs == nullptr) {
    return RefuseTipOver("needs a slinky, and stairs among the obstacles; give both");
  }
  if (scenario.ends[kFirstEnd].clamp || scenario.ends[kLastEnd].clamp) {
    return RefuseTipOver("needs both ends free; leave out their supports");
  }
  if (scenario.start.is_given() || scenario.start.span) {
    return RefuseTipOver("begins from the rest shape; leave out start.span, rings and nodes");
  }
  const Vec3 up = vec::Unit(stairs->up);
  const Vec3 forward = vec::Unit(stairs->forward);
  if (vec::Cosine(helix->axis, up) < kUprightCosine) {
    return RefuseTipOver(absl::StrFormat("needs the Slinky upright; give slinky.axis: [%g, %g, %g]",
                                         up[0], up[1], up[2]));
  }
  const double to_edge = vec::Dot(vec::Minus(stairs->edge, helix->origin), forward);
  if (to_edge <= 0) {
    return RefuseTipOver("needs the Slinky on the top tread; move slinky.origin behind the edge");
  }
  const TurnProperties turn = TurnOf(*helix, scenario.section, scenario.material);
  const double step_time = helix->turn_count() * std::sqrt(turn.mass / turn.axial_stiffness);
  const double reach = tip.reach.value_or(to_edge + stairs->run / 2);
  const double drop = tip.drop.value_or(helix->turn_count() * turn.pitch);
  const double duration = tip.duration.value_or(kShareOfStep * step_time);

  // A half circle that is sheared downwards, with the ring turning as its radius does.
  Clamp& hand = scenario.ends[kLastEnd].clamp.emplace();
  hand.release_at = duration;
  for (int i = 1; i <= kArchKeyframes; ++i) {
    const double share = static_cast<double>(i) / kArchKeyframes;
    const double across = (1 - std::cos(pi * share)) / 2;
    const double height = reach / 2 * std::sin(pi * share) - drop * across;
    hand.keyframes.push_back(
        {.time = share * duration,
         .pose = {
             .translation = vec::Plus(vec::Times(reach * across, forward), vec::Times(height, up)),
             .rotation = vec::Times(pi * share, vec::Cross(up, forward))}});
  }
  return absl::OkStatus();
}

}  // namespace slinky
