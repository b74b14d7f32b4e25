#include "core/scenario/validate.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/scenario/properties.h"
#include "core/scenario/ranges.h"
#include "core/status_macros.h"

namespace slinky {
namespace {

// An edge has no direction if its ends are closer than the least size of a section.
constexpr double kShortestEdge = 1e-9;
// The discrete curvature 2 tan(φ/2) has its pole at a fold.
constexpr double kMaxCornerDegrees = 150;

absl::Status Refuse(const std::string& path, double value, const std::string& fault) {
  return absl::InvalidArgumentError(absl::StrFormat("%s: %.9g %s", path, value, fault));
}

absl::Status TooLarge(const std::string& path, double value, const std::string& fault) {
  return absl::ResourceExhaustedError(absl::StrFormat("%s: %.10g %s", path, value, fault));
}

Vec3 Minus(const Vec3& a, const Vec3& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
double Dot(const Vec3& a, const Vec3& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
double Cosine(const Vec3& a, const Vec3& b) { return Dot(a, b) / std::sqrt(Dot(a, a) * Dot(b, b)); }

absl::Status ValidateSpan(const Scenario& scenario, const Helix& helix, double span) {
  const int gaps = helix.cycles - 1;
  // Nearer to the wire's own length, the turns are no longer turns.
  const double longest = 0.7 * 2 * std::numbers::pi * helix.radius * gaps;
  if (span > longest) {
    return Refuse("start.span", span,
                  absl::StrFormat("m would pull the wire nearly straight; give at most %.4g m, or "
                                  "more cycles",
                                  longest));
  }
  const double shortest = BarrierOf(scenario).wall * gaps;
  if (scenario.contact && span <= shortest * 1.01) {
    return Refuse("start.span", span,
                  absl::StrFormat("m would press the coils into each other; give at least %.4g m",
                                  std::max(scenario.section.thickness * gaps, shortest * 1.02)));
  }
  return absl::OkStatus();
}

absl::Status ValidateHelix(const Scenario& scenario, const Helix& helix) {
  const Section& section = scenario.section;
  if (helix.radius < section.width) {
    return Refuse("slinky.radius", helix.radius,
                  absl::StrFormat("m is less than the wire's width of %g m, which is no thin rod; "
                                  "give a larger radius or a thinner section",
                                  section.width));
  }
  const double circumference = 2 * std::numbers::pi * helix.radius;
  if (helix.pitch > 10 * circumference) {
    return Refuse("slinky.pitch", *helix.pitch,
                  absl::StrFormat("m makes the wire nearly straight; give at most %g m, or a rod",
                                  10 * circumference));
  }
  const TurnProperties turn = TurnOf(helix, section, scenario.material);
  if (turn.pitch < section.thickness * 0.999) {
    return Refuse(
        "slinky.pitch", turn.pitch,
        absl::StrFormat("m is less than the wire's thickness; give at least %g m, and use "
                        "slinky.pretension for a stack that presses on itself",
                        section.thickness));
  }
  if (helix.pretension > 0 && turn.pitch > section.thickness * 1.001) {
    return Refuse("slinky.pretension", helix.pretension,
                  "N needs a closed stack; leave out slinky.pitch, or the pre-tension");
  }
  const double strongest = turn.axial_stiffness * circumference / 4;
  if (helix.pretension > strongest) {
    return Refuse("slinky.pretension", helix.pretension,
                  absl::StrFormat("N is more than this wire can be wound to; give at most %.3g N",
                                  strongest));
  }
  const int resolution = scenario.der.nodes_per_cycle;
  if (resolution % 2 != 0) {
    return Refuse("der.nodes_per_cycle", resolution, "is odd; give an even number");
  }
  if (NodeCount(scenario) > kMaxNodes) {
    return TooLarge("der.nodes_per_cycle", resolution,
                    absl::StrCat("gives ", NodeCount(scenario), " nodes, and the limit is ",
                                 kMaxNodes, "; give fewer, or fewer slinky.cycles"));
  }
  if (scenario.contact && BarrierOf(scenario).wall >= turn.pitch * 0.999) {
    return Refuse(
        "barrier.wall", BarrierOf(scenario).wall,
        absl::StrFormat("m leaves the coils no gap; give less than the pitch, %g m", turn.pitch));
  }
  return scenario.start.span ? ValidateSpan(scenario, helix, *scenario.start.span)
                             : absl::OkStatus();
}

absl::Status ValidatePoint(const std::vector<Vec3>& points, size_t i) {
  const auto path = [i] { return absl::StrCat("rod.points[", i, "]"); };
  if (i < 1) return absl::OkStatus();
  const Vec3 edge = Minus(points[i], points[i - 1]);
  if (const double length = std::sqrt(Dot(edge, edge)); length < kShortestEdge) {
    return Refuse(path(), length, "m from the point before is too close; remove one of the two");
  }
  if (i < 2) return absl::OkStatus();
  const double cosine = std::clamp(Cosine(edge, Minus(points[i - 1], points[i - 2])), -1.0, 1.0);
  if (const double turn = std::acos(cosine) * 180 / std::numbers::pi; turn > kMaxCornerDegrees) {
    return Refuse(path(), turn,
                  absl::StrCat("degrees is too sharp a turn to reach it; keep corners to ",
                               kMaxCornerDegrees, " degrees, or round this one with more points"));
  }
  return absl::OkStatus();
}

absl::Status ValidatePolyline(const Scenario& scenario, const Polyline& line) {
  const size_t fewest = scenario.ends[kFirstEnd].clamp && scenario.ends[kLastEnd].clamp ? 4 : 3;
  if (line.points.size() < fewest) {
    return Refuse("rod.points", static_cast<double>(line.points.size()),
                  absl::StrCat("points are too few; give at least ", fewest));
  }
  for (size_t i = 0; i < line.points.size(); ++i) {
    SLINKY_RETURN_IF_ERROR(ValidatePoint(line.points, i));
  }
  if (const std::optional<Vec3>& width = line.width_direction) {
    if (!(std::abs(Cosine(*width, Minus(line.points[1], line.points[0]))) < 0.999)) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "rod.width_direction: [%g, %g, %g] does not point across the first edge; give one that "
          "does",
          (*width)[0], (*width)[1], (*width)[2]));
    }
  }
  if (scenario.start.span) {
    return Refuse("start.span", *scenario.start.span,
                  "m applies to a slinky only; stretch a rod with clamp.keyframes");
  }
  if (scenario.der.nodes_per_cycle != DerOptions{}.nodes_per_cycle) {
    return Refuse("der.nodes_per_cycle", scenario.der.nodes_per_cycle,
                  "applies to a slinky only; give a rod more points instead");
  }
  return absl::OkStatus();
}

absl::Status ValidateEnd(const End& end, const std::string& path) {
  if (!end.clamp) return absl::OkStatus();
  const Clamp& clamp = *end.clamp;
  double before = 0;
  for (size_t i = 0; i < clamp.keyframes.size(); ++i) {
    const Keyframe& key = clamp.keyframes[i];
    const std::string key_path = absl::StrCat(path, ".clamp.keyframes[", i, "]");
    const bool restates_start =
        i == 0 && key.pose.translation == Vec3{} && key.pose.rotation == Vec3{};
    if (key.time <= before && !restates_start) {
      return Refuse(key_path + ".time", key.time,
                    absl::StrFormat("s would make the clamp jump; give a time after %g s", before));
    }
    before = key.time;
  }
  return absl::OkStatus();
}

absl::Status ValidateBarrier(const Scenario& scenario) {
  const Barrier barrier = BarrierOf(scenario);
  const double size = std::max(scenario.section.width, scenario.section.thickness);
  if (barrier.wall < 0 || barrier.reach > 10 * size) {
    return Refuse("barrier.activation_distance", barrier.reach,
                  "m reaches too far for this wire; give less than its thickness");
  }
  if (barrier.wall > 10 * size) {
    return Refuse("barrier.wall", barrier.wall,
                  "m is too far out for this wire; give about its thickness");
  }
  return absl::OkStatus();
}

absl::Status ValidateTimes(const Scenario& scenario) {
  const auto limit = [&](const std::string& path, double interval, int64_t most,
                         const std::string& things) {
    if (scenario.duration / interval < static_cast<double>(most)) return absl::OkStatus();
    return TooLarge(path, interval,
                    absl::StrFormat("s gives %.3g %s in a duration of %g s, and the limit is %d; "
                                    "lengthen it, or shorten the duration",
                                    scenario.duration / interval, things, scenario.duration, most));
  };
  SLINKY_RETURN_IF_ERROR(limit("frame_interval", scenario.frame_interval, kMaxFrames, "frames"));
  SLINKY_RETURN_IF_ERROR(limit("der.time_step", DerTimeStep(scenario), kMaxSteps, "steps"));
  return limit("esnn.time_step", scenario.esnn.time_step.value_or(1), kMaxSteps, "steps");
}

}  // namespace

absl::Status ValidatePose(const Pose& pose, const std::string& path) {
  static const Declaration& keyframe = ScenarioDeclaration()["first_end"]["clamp"]["keyframes"];
  return fields::CheckRanges(Keyframe{.pose = pose}, keyframe, {path});
}

absl::Status ValidateLoads(const std::vector<Load>& loads) {
  SLINKY_RETURN_IF_ERROR(fields::CheckRanges(loads, ScenarioDeclaration()["loads"], {"loads"}));
  for (size_t i = 0; i < loads.size(); ++i) {
    if (loads[i].until.value_or(loads[i].from) >= loads[i].from) continue;
    return Refuse(
        absl::StrCat("loads[", i, "].until"), *loads[i].until,
        absl::StrFormat("s is before the load begins; give %g s or later", loads[i].from));
  }
  return absl::OkStatus();
}

absl::Status Validate(const Scenario& scenario) {
  SLINKY_RETURN_IF_ERROR(fields::CheckRanges(scenario, ScenarioDeclaration(), {}));
  SLINKY_RETURN_IF_ERROR(ValidateBarrier(scenario));
  SLINKY_RETURN_IF_ERROR(scenario.helix() ? ValidateHelix(scenario, *scenario.helix())
                                          : ValidatePolyline(scenario, *scenario.polyline()));
  SLINKY_RETURN_IF_ERROR(ValidateEnd(scenario.ends[kFirstEnd], "first_end"));
  SLINKY_RETURN_IF_ERROR(ValidateEnd(scenario.ends[kLastEnd], "last_end"));
  if (scenario.start.equilibrium && !scenario.ends[kFirstEnd].clamp &&
      !scenario.ends[kLastEnd].clamp) {
    return absl::InvalidArgumentError(
        "start.equilibrium: true needs something to hang from; clamp an end, with release_at: 0 to "
        "drop the body at once");
  }
  SLINKY_RETURN_IF_ERROR(ValidateLoads(scenario.loads));
  return ValidateTimes(scenario);
}

}  // namespace slinky
