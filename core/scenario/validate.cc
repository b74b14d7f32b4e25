#include "core/scenario/validate.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"

namespace slinky {
namespace {

// Wide enough for a nanowire and for a mooring cable, and narrow enough that nothing overflows.
constexpr double kMinLength = 1e-9;
constexpr double kMaxLength = 1e6;
constexpr double kMinTime = 1e-15;
constexpr double kMaxForce = 1e12;
// The discrete curvature 2 tan(φ/2) has its pole at a fold.
constexpr double kMaxCornerDegrees = 150;

absl::Status Refuse(const std::string& path, double value, const std::string& fault) {
  return absl::InvalidArgumentError(absl::StrFormat("%s: %.9g %s", path, value, fault));
}

absl::Status TooLarge(const std::string& path, double value, const std::string& fault) {
  return absl::ResourceExhaustedError(absl::StrFormat("%s: %.10g %s", path, value, fault));
}

absl::Status Within(const std::string& path, double value, double low, double high,
                    const std::string& unit) {
  if (value >= low && value <= high) return absl::OkStatus();
  const char* fault = !std::isfinite(value)   ? "is not a finite number"
                      : low > 0 && value <= 0 ? "is not positive"
                      : value < low           ? "is too small"
                                              : "is too large";
  return Refuse(path, value,
                absl::StrFormat("%s; give a value from %g to %g%s%s", fault, low, high,
                                unit.empty() ? "" : " ", unit));
}

absl::Status Within(const std::string& path, const std::optional<double>& value, double low,
                    double high, const std::string& unit) {
  return value ? Within(path, *value, low, high, unit) : absl::OkStatus();
}

absl::Status Within(const std::string& path, const Vec3& vector, double bound,
                    const std::string& unit) {
  for (int k = 0; k < 3; ++k) {
    if (std::abs(vector[k]) <= bound) continue;
    return Within(absl::StrCat(path, "[", k, "]"), vector[k], -bound, bound, unit);
  }
  return absl::OkStatus();
}

absl::Status AtMost(const std::string& path, size_t count, int64_t limit) {
  if (count <= static_cast<size_t>(limit)) return absl::OkStatus();
  return TooLarge(path, static_cast<double>(count),
                  absl::StrCat("entries are too many; give at most ", limit));
}

Vec3 Minus(const Vec3& a, const Vec3& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
double Dot(const Vec3& a, const Vec3& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
double Cosine(const Vec3& a, const Vec3& b) { return Dot(a, b) / std::sqrt(Dot(a, a) * Dot(b, b)); }

absl::Status ValidateWire(const Section& section, const Material& material) {
  if (section.shape == Shape::kCircle) {
    SLINKY_RETURN_IF_ERROR(
        Within("section.circle.radius", section.width / 2, kMinLength, 1e3, "m"));
  } else {
    SLINKY_RETURN_IF_ERROR(Within("section.rectangle.width", section.width, kMinLength, 1e3, "m"));
    SLINKY_RETURN_IF_ERROR(
        Within("section.rectangle.thickness", section.thickness, kMinLength, 1e3, "m"));
  }
  SLINKY_RETURN_IF_ERROR(Within("material.youngs_modulus", material.youngs_modulus, 1, 1e15, "Pa"));
  SLINKY_RETURN_IF_ERROR(Within("material.poisson_ratio", material.poisson_ratio, -0.99, 0.5, ""));
  return Within("material.density", material.density, 1e-3, 1e9, "kg/m³");
}

absl::Status ValidateSpan(const Scenario& scenario, const Helix& helix, double span) {
  SLINKY_RETURN_IF_ERROR(Within("start.span", span, kMinLength, kMaxLength, "m"));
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
  if (helix.cycles < 2) return Refuse("slinky.cycles", helix.cycles, "is too few; give at least 2");
  if (helix.cycles > kMaxCycles) {
    return TooLarge("slinky.cycles", helix.cycles,
                    absl::StrCat("is too many; give at most ", kMaxCycles));
  }
  SLINKY_RETURN_IF_ERROR(Within("slinky.radius", helix.radius, kMinLength, 1e3, "m"));
  const Section& section = scenario.section;
  if (helix.radius < section.width) {
    return Refuse("slinky.radius", helix.radius,
                  absl::StrFormat("m is less than the wire's width of %g m, which is no thin rod; "
                                  "give a larger radius or a thinner section",
                                  section.width));
  }
  const double circumference = 2 * std::numbers::pi * helix.radius;
  SLINKY_RETURN_IF_ERROR(Within("slinky.pitch", helix.pitch, 0, 10 * circumference, "m"));
  SLINKY_RETURN_IF_ERROR(Within("slinky.pretension", helix.pretension, 0, kMaxForce, "N"));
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
  if (resolution < 8 || resolution > 1024 || resolution % 2 != 0) {
    return Refuse("der.nodes_per_cycle", resolution,
                  "will not do; give an even number from 8 to 1024");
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
  for (int k = 0; k < 3; ++k) {
    if (std::abs(points[i][k]) <= kMaxLength) continue;
    return Within(path() + "." + "xyz"[k], points[i][k], -kMaxLength, kMaxLength, "m");
  }
  if (i < 1) return absl::OkStatus();
  const Vec3 edge = Minus(points[i], points[i - 1]);
  if (const double length = std::sqrt(Dot(edge, edge)); length < kMinLength) {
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
  SLINKY_RETURN_IF_ERROR(AtMost("rod.points", line.points.size(), kMaxNodes));
  for (size_t i = 0; i < line.points.size(); ++i) {
    SLINKY_RETURN_IF_ERROR(ValidatePoint(line.points, i));
  }
  if (const std::optional<Vec3>& width = line.width_direction) {
    SLINKY_RETURN_IF_ERROR(Within("rod.width_direction", *width, kMaxLength, ""));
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
  SLINKY_RETURN_IF_ERROR(Within(path + ".mass", end.mass, 0, 1e9, "kg"));
  if (!end.clamp) return absl::OkStatus();
  const Clamp& clamp = *end.clamp;
  SLINKY_RETURN_IF_ERROR(
      Within(path + ".clamp.release_at", clamp.release_at, 0, kMaxDuration, "s"));
  SLINKY_RETURN_IF_ERROR(AtMost(path + ".clamp.keyframes", clamp.keyframes.size(), kMaxKeyframes));
  double before = 0;
  for (size_t i = 0; i < clamp.keyframes.size(); ++i) {
    const Keyframe& key = clamp.keyframes[i];
    const std::string key_path = absl::StrCat(path, ".clamp.keyframes[", i, "]");
    SLINKY_RETURN_IF_ERROR(Within(key_path + ".time", key.time, 0, kMaxDuration, "s"));
    SLINKY_RETURN_IF_ERROR(ValidatePose(key.pose, key_path));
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
  const BarrierOptions& options = scenario.barrier;
  SLINKY_RETURN_IF_ERROR(Within("barrier.stiffness", options.stiffness, 1e-12, 1e15, "N/m"));
  SLINKY_RETURN_IF_ERROR(
      Within("barrier.activation_distance", options.activation_distance, 1e-12, 1e3, "m"));
  SLINKY_RETURN_IF_ERROR(Within("barrier.wall", options.wall, 0, 1e3, "m"));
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
  if (std::isfinite(scenario.duration) && scenario.duration > kMaxDuration) {
    return TooLarge("duration", scenario.duration,
                    absl::StrFormat("s is too long; give at most %g s", kMaxDuration));
  }
  SLINKY_RETURN_IF_ERROR(Within("duration", scenario.duration, 0, kMaxDuration, "s"));
  SLINKY_RETURN_IF_ERROR(
      Within("frame_interval", scenario.frame_interval, kMinTime, kMaxDuration, "s"));
  SLINKY_RETURN_IF_ERROR(Within("der.time_step", scenario.der.time_step, kMinTime, 1e3, "s"));
  SLINKY_RETURN_IF_ERROR(Within("esnn.time_step", scenario.esnn.time_step, kMinTime, 1e3, "s"));
  SLINKY_RETURN_IF_ERROR(Within("esnn.tolerance", scenario.esnn.tolerance, 1e-10, 0.1, ""));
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
  SLINKY_RETURN_IF_ERROR(Within(path + ".translation", pose.translation, kMaxLength, "m"));
  return Within(path + ".rotation", pose.rotation, 1e6, "rad");
}

absl::Status ValidateLoads(const std::vector<Load>& loads) {
  SLINKY_RETURN_IF_ERROR(AtMost("loads", loads.size(), kMaxLoads));
  for (size_t i = 0; i < loads.size(); ++i) {
    const Load& load = loads[i];
    const std::string path = absl::StrCat("loads[", i, "]");
    SLINKY_RETURN_IF_ERROR(Within(path + ".at", load.at, 0, 1, "(first end to last end)"));
    SLINKY_RETURN_IF_ERROR(Within(path + ".force", load.force, kMaxForce, "N"));
    SLINKY_RETURN_IF_ERROR(Within(path + ".torque", load.torque, kMaxForce, "N·m"));
    SLINKY_RETURN_IF_ERROR(Within(path + ".from", load.from, 0, kMaxDuration, "s"));
    SLINKY_RETURN_IF_ERROR(Within(path + ".until", load.until, load.from, kMaxDuration, "s"));
  }
  return absl::OkStatus();
}

absl::Status Validate(const Scenario& scenario) {
  SLINKY_RETURN_IF_ERROR(ValidateWire(scenario.section, scenario.material));
  SLINKY_RETURN_IF_ERROR(ValidateBarrier(scenario));
  SLINKY_RETURN_IF_ERROR(scenario.helix() ? ValidateHelix(scenario, *scenario.helix())
                                          : ValidatePolyline(scenario, *scenario.polyline()));
  SLINKY_RETURN_IF_ERROR(Within("gravity", scenario.gravity, 1e6, "m/s²"));
  SLINKY_RETURN_IF_ERROR(ValidateEnd(scenario.ends[kFirstEnd], "first_end"));
  SLINKY_RETURN_IF_ERROR(ValidateEnd(scenario.ends[kLastEnd], "last_end"));
  SLINKY_RETURN_IF_ERROR(Within("start.velocity", scenario.start.velocity, 1e4, "m/s"));
  if (scenario.start.equilibrium && !scenario.ends[kFirstEnd].clamp &&
      !scenario.ends[kLastEnd].clamp) {
    return absl::InvalidArgumentError(
        "start.equilibrium: true needs something to hang from; clamp an end, with release_at: 0 to "
        "drop the body at once");
  }
  SLINKY_RETURN_IF_ERROR(Within("damping", scenario.damping, 0, 1e9, "1/s"));
  SLINKY_RETURN_IF_ERROR(ValidateLoads(scenario.loads));
  return ValidateTimes(scenario);
}

}  // namespace slinky
