#include <algorithm>
#include <cmath>
#include <numbers>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/scenario/properties.h"
#include "core/scenario/validate.h"
#include "core/scenario/validate_parts.h"
#include "core/scenario/vectors.h"
#include "core/status_macros.h"

namespace slinky::validation {
namespace {

// An edge has no direction if its ends are closer than the least size of a section.
constexpr double kShortestEdge = 1e-9;
// The discrete curvature 2 tan(φ/2) has its pole at a fold.
constexpr double kMaxCornerDegrees = 150;
// A quaternion that was written with three decimals has unit length to within this.
constexpr double kQuaternionTolerance = 2e-3;

absl::Status ValidateSpan(const Scenario& scenario, const Helix& helix, double span) {
  const double gaps = helix.turn_count() - 1;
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
  if (helix.turns && helix.cycles != std::ceil(*helix.turns)) {
    return Refuse("slinky.cycles", helix.cycles, "is not slinky.turns rounded up; make it so");
  }
  SLINKY_RETURN_IF_ERROR(ValidateDirection("slinky.axis", helix.axis));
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

// `path` names the list.
absl::Status ValidateCentreLine(const std::string& path, const std::vector<Vec3>& points,
                                bool closed) {
  const size_t count = points.size();
  const auto edge_to = [&](size_t i) {
    return vec::Minus(points[i % count], points[(i - 1) % count]);
  };
  const auto at = [&](size_t i) { return absl::StrCat(path, "[", i % count, "]"); };
  for (size_t i = 1; i < count + (closed ? 2 : 0); ++i) {
    if (const double length = vec::Norm(edge_to(i)); length < kShortestEdge) {
      return i == count ? Refuse(at(i - 1), length,
                                 "m from the first point is too close; a closed rod does not "
                                 "repeat it")
                        : Refuse(at(i), length,
                                 "m from the point before is too close; remove one of the two");
    }
    if (i < 2) continue;
    const double cosine = std::clamp(vec::Cosine(edge_to(i), edge_to(i - 1)), -1.0, 1.0);
    if (const double turn = std::acos(cosine) * 180 / std::numbers::pi; turn > kMaxCornerDegrees) {
      return Refuse(
          at(i), turn,
          absl::StrCat("degrees is too sharp a turn to reach it; keep corners to ",
                       kMaxCornerDegrees, " degrees, or round this one with more points"));
    }
  }
  return absl::OkStatus();
}

absl::Status ValidatePolyline(const Scenario& scenario, const Polyline& line) {
  const size_t fewest = scenario.ends[kFirstEnd].clamp && scenario.ends[kLastEnd].clamp ? 4 : 3;
  if (line.points.size() < fewest) {
    return Refuse("rod.points", static_cast<double>(line.points.size()),
                  absl::StrCat("points are too few; give at least ", fewest));
  }
  SLINKY_RETURN_IF_ERROR(ValidateCentreLine("rod.points", line.points, line.closed));
  const std::optional<Vec3>& width = line.width_direction;
  const Vec3 first_edge = vec::Minus(line.points[1], line.points[0]);
  if (width && !(std::abs(vec::Cosine(*width, first_edge)) < 0.999)) {
    return Refuse("rod.width_direction", *width,
                  "does not point across the first edge; give one that does");
  }
  if (const End& last = scenario.ends[kLastEnd]; line.closed && (last.clamp || last.mass > 0)) {
    return absl::InvalidArgumentError("last_end: a closed rod has none; give first_end alone");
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

absl::Status ValidateRings(const Scenario& scenario, const std::vector<Ring>& rings) {
  const auto count = static_cast<double>(rings.size());
  if (scenario.helix() == nullptr) {
    return Refuse("start.rings", count, "rings apply to a slinky only; give start.nodes");
  }
  if (count != scenario.helix()->cycles) {
    return Refuse("start.rings", count,
                  absl::StrCat("rings do not fit; give one for each of the ",
                               scenario.helix()->cycles, " turns"));
  }
  for (size_t i = 0; i < rings.size(); ++i) {
    const auto& [w, x, y, z] = rings[i].quaternion;
    const double length = std::sqrt(w * w + x * x + y * y + z * z);
    if (std::abs(length - 1) <= kQuaternionTolerance) continue;
    return Refuse(absl::StrCat("start.rings[", i, "].quaternion"), length,
                  "is its length; give w, x, y, z of length 1");
  }
  return absl::OkStatus();
}

absl::Status ValidateGivenState(const Scenario& scenario) {
  const Start& start = scenario.start;
  if (!start.node_velocities.empty() && start.node_velocities.size() != start.nodes.size()) {
    return Refuse("start.node_velocities", static_cast<double>(start.node_velocities.size()),
                  absl::StrCat("velocities do not fit; give one for each of the ",
                               start.nodes.size(), " start.nodes"));
  }
  if (!start.is_given()) return absl::OkStatus();
  const bool by_rings = !start.rings.empty();
  const char* rival = by_rings && !start.nodes.empty() ? "nodes"
                      : start.span                     ? "span"
                      : start.velocity != Vec3{}       ? "velocity"
                                                       : nullptr;
  if (rival != nullptr) {
    return absl::InvalidArgumentError(absl::StrCat("start.", by_rings ? "rings" : "nodes",
                                                   ": gives the whole state; leave out start.",
                                                   rival));
  }
  if (by_rings) return ValidateRings(scenario, start.rings);
  if (std::ssize(start.nodes) != NodeCount(scenario)) {
    return Refuse("start.nodes", static_cast<double>(start.nodes.size()),
                  absl::StrCat("points do not fit; give one for each of the body's ",
                               NodeCount(scenario), " nodes"));
  }
  return ValidateCentreLine("start.nodes", start.nodes,
                            scenario.polyline() && scenario.polyline()->closed);
}

}  // namespace

absl::Status ValidateBody(const Scenario& scenario) {
  const Section& section = scenario.section;
  if (section.shape == Shape::kTube && section.wall >= section.width / 2) {
    return Refuse("section.tube.wall", section.wall,
                  absl::StrFormat("m leaves no hole; give less than the radius, %g m, or a circle",
                                  section.width / 2));
  }
  SLINKY_RETURN_IF_ERROR(ValidateBarrier(scenario));
  SLINKY_RETURN_IF_ERROR(scenario.helix() ? ValidateHelix(scenario, *scenario.helix())
                                          : ValidatePolyline(scenario, *scenario.polyline()));
  return ValidateGivenState(scenario);
}

}  // namespace slinky::validation
