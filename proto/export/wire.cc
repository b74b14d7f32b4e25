#include "proto/export/wire.h"

#include <algorithm>
#include <cmath>

namespace slinky::exports {
namespace {

// A turning angle in rad below which a node counts as straight, as it does in the engine.
constexpr double kStraight = 1e-6;
// The cosine above which an edge counts as lying along z.
constexpr double kAlongZ = 0.999;

// The direction of edge i, or of the nearest edge if there is no such one.
Vector Edge(const std::vector<Vector>& nodes, std::ptrdiff_t i) {
  i = std::clamp<std::ptrdiff_t>(i, 0, std::ssize(nodes) - 2);
  return Unit(nodes[i + 1] - nodes[i]);
}

// Points into the bend at the inner node nearest to `i`. Zero where the line is straight.
Vector Bend(const std::vector<Vector>& nodes, std::ptrdiff_t i) {
  i = std::max<std::ptrdiff_t>(1, std::min(i, std::ssize(nodes) - 2));
  return Edge(nodes, i) - Edge(nodes, i - 1);
}

// As the field rod.width_direction describes its default.
Vector DefaultWidth(const std::vector<Vector>& nodes) {
  for (std::ptrdiff_t i = 1; i + 1 < std::ssize(nodes); ++i) {
    if (Norm(Bend(nodes, i)) > kStraight) return Unit(Bend(nodes, i));
  }
  return std::abs(Edge(nodes, 0)[2]) < kAlongZ ? Vector{0, 0, 1} : Vector{1, 0, 0};
}

// Lagrange's cubic through the four values nearest to `index`.
Vector Interpolate(const std::vector<Vector>& values, double index) {
  const std::ptrdiff_t count = std::min<std::ptrdiff_t>(4, std::ssize(values));
  const std::ptrdiff_t first = std::clamp<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(index) - 1, 0,
                                                          std::ssize(values) - count);
  const double t = index - static_cast<double>(first);
  Vector sum{};
  for (int i = 0; i < count; ++i) {
    double weight = 1;
    for (int j = 0; j < count; ++j) weight *= j == i ? 1 : (t - j) / (i - j);
    sum = sum + weight * values[first + i];
  }
  return sum;
}

}  // namespace

Quaternion Upright(const v1::Scenario& scenario, const Vector& down) {
  const auto& given = scenario.gravity();
  const Vector gravity = given.size() == 3 ? Vector{given[0], given[1], given[2]} : Vector{};
  return LeastRotation(Norm(gravity) > 0 ? Unit(gravity) : Vector{0, -1, 0}, down);
}

double TurnsOf(const v1::Scenario& scenario) {
  const v1::Slinky& slinky = scenario.slinky();
  return slinky.has_turns() ? slinky.turns() : slinky.cycles();
}

double WidthOf(const v1::Section& section) {
  if (section.has_rectangle()) return section.rectangle().width();
  return 2 * (section.has_tube() ? section.tube().radius() : section.circle().radius());
}

double ThicknessOf(const v1::Section& section) {
  return section.has_rectangle() ? section.rectangle().thickness() : WidthOf(section);
}

Vector Wire::Tangent(size_t node) const {
  const auto i = static_cast<std::ptrdiff_t>(node);
  const Vector sum = Edge(nodes, i - 1) + Edge(nodes, i);
  return Norm(sum) > kStraight ? Unit(sum) : Vector{1, 0, 0};
}

Placement Wire::SectionAt(size_t node) const {
  const Vector tangent = Tangent(node);
  return {nodes[node], Orientation(tangent, Across(tangent, widths[node]))};
}

Wire Refined(const Wire& wire, size_t parts) {
  Wire fine;
  for (size_t i = 0; i <= parts * (wire.nodes.size() - 1); ++i) {
    const double index = static_cast<double>(i) / static_cast<double>(parts);
    fine.nodes.push_back(Interpolate(wire.nodes, index));
    fine.widths.push_back(Interpolate(wire.widths, index));
  }
  return fine;
}

WireTracker::WireTracker(const v1::Scenario& scenario, const Quaternion& view)
    : coiled_(scenario.has_slinky()), closed_(scenario.rod().closed()), view_(view) {
  if (const auto& given = scenario.rod().width_direction(); given.size() == 3) {
    first_width_ = Unit({given[0], given[1], given[2]});
  }
}

void WireTracker::GuessWidths() {
  Vector width = first_width_ ? *first_width_ : DefaultWidth(wire_.nodes);
  for (int i = 0; i < std::ssize(wire_.nodes); ++i) {
    width = coiled_ ? Unit(Bend(wire_.nodes, i)) : Across(wire_.Tangent(i), width);
    wire_.widths[i] = width;
  }
  first_width_ = wire_.widths[0];
}

const Wire& WireTracker::Follow(const v1::Frame& frame) {
  const auto at = [](const auto& numbers, int i) {
    return Vector{numbers[3 * i], numbers[3 * i + 1], numbers[3 * i + 2]};
  };
  const int nodes = frame.nodes_size() / 3, edges = closed_ ? nodes : nodes - 1;
  wire_.nodes.resize(edges + 1);
  wire_.widths.resize(edges + 1);
  for (int i = 0; i <= edges; ++i) wire_.nodes[i] = at(frame.nodes(), i % nodes);
  // Once they are guessed they stay so, as a guess may point the opposite way.
  guesses_ |= frame.width_directions_size() != 3 * edges;
  if (guesses_) {
    GuessWidths();
  } else {
    for (int i = 0; i <= edges; ++i) {
      wire_.widths[i] = Unit(at(frame.width_directions(), std::max(i - 1, 0)) +
                             at(frame.width_directions(), std::min(i, edges - 1)));
    }
  }
  for (Vector& node : wire_.nodes) node = Rotate(view_, node);
  for (Vector& direction : wire_.widths) direction = Rotate(view_, direction);
  return wire_;
}

}  // namespace slinky::exports
