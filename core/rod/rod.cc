#include "core/rod/rod.h"

#include <Eigen/Geometry>
#include <cmath>
#include <numbers>

#include "core/rod/frames.h"
#include "core/scenario/properties.h"

namespace slinky::rod {
namespace {

using Eigen::Vector3d;
using std::numbers::pi;

// Requires the edge's nodes to be in place.
void SetEdge(int edge, const Vector3d& towards_width, RodShape* shape) {
  const Vector3d along = shape->position(edge + 1) - shape->position(edge);
  const Vector3d tangent = along.normalized();
  const Vector3d normal = tangent.cross(towards_width).normalized();
  shape->lengths[edge] = along.norm();
  shape->tangents.row(edge) = tangent;
  shape->widths.row(edge) = normal.cross(tangent);
  shape->normals.row(edge) = normal;
}

// The scenario's wire wound to another pitch. The radius gives way, so that no edge is stretched.
RodShape HelixShape(const Scenario& scenario, double pitch) {
  const Helix& helix = *scenario.helix();
  const int n = scenario.der.nodes_per_cycle;
  const double rest_pitch = TurnOf(helix, scenario.section, scenario.material).pitch;
  const double perimeter = 2 * n * std::sin(pi / n);
  const double radius =
      std::sqrt(helix.radius * helix.radius +
                (rest_pitch * rest_pitch - pitch * pitch) / perimeter / perimeter);
  const auto outwards = [n](double node) {
    return Vector3d(0, std::cos(2 * pi * node / n), std::sin(2 * pi * node / n));
  };
  RodShape shape(static_cast<int>(NodeCount(scenario)));
  for (int i = 0; i < shape.nodes; ++i) {
    const double x = pitch * (static_cast<double>(i) / n - 0.5);
    shape.dofs.col(i).head<3>() = x * Vector3d::UnitX() + radius * outwards(i % n);
  }
  // With the width inwards, the normal points to the next turn.
  for (int i = 0; i + 1 < shape.nodes; ++i) SetEdge(i, -outwards(i % n + 0.5), &shape);
  return shape;
}

Vector3d FirstWidthDirection(const Polyline& line, const RodShape& shape) {
  if (line.width_direction) return Vector3d(line.width_direction->data());
  const Vector3d first = (shape.position(1) - shape.position(0)).normalized();
  for (int i = 1; i + 1 < shape.nodes; ++i) {
    Vector3d later = (shape.position(i + 1) - shape.position(i)).normalized();
    // Less than this is the rounding of typed coordinates.
    if (first.cross(later).norm() > 1e-2) return later;
  }
  return std::abs(first.z()) < 0.999 ? Vector3d::UnitZ() : Vector3d::UnitX();
}

RodShape PolylineShape(const Polyline& line) {
  RodShape shape(static_cast<int>(line.points.size()));
  for (int i = 0; i < shape.nodes; ++i)
    shape.dofs.col(i).head<3>() = Vector3d(line.points[i].data());
  SetEdge(0, FirstWidthDirection(line, shape), &shape);
  for (int i = 1; i + 1 < shape.nodes; ++i) {
    const Vector3d tangent = (shape.position(i + 1) - shape.position(i)).normalized();
    SetEdge(i, Transport(shape.widths.row(i - 1), shape.tangents.row(i - 1), tangent), &shape);
  }
  return shape;
}

// A polygon of n edges a turn stands for a round coil. Its wire is shorter by s = sin(π/n)/(π/n),
// and an axial force twists its edges on a lever that is shorter by cos(π/n). So it takes 1/s times
// the density to weigh the same, and s cos²(π/n) times the stiffness to give way as much.
WireProperties AsPolygon(WireProperties wire, int n) {
  const double shortening = std::sin(pi / n) / (pi / n);
  const double softening = shortening * std::pow(std::cos(pi / n), 2);
  wire.mass /= shortening;
  wire.twist_inertia /= shortening;
  wire.twisting *= softening;
  wire.bending_in_width *= softening;
  wire.bending_in_thickness *= softening;
  return wire;
}

}  // namespace

RodShape::RodShape(int node_count)
    : nodes(node_count),
      dofs(ZeroDofs(nodes)),
      lengths(ZeroScalars(nodes)),
      tangents(ZeroTriples(nodes)),
      widths(ZeroTriples(nodes)),
      normals(ZeroTriples(nodes)) {}

Vector3d VertexStrains(const RodShape& shape, int vertex) {
  const Vector3d before = shape.tangents.row(vertex - 1);
  const Vector3d after = shape.tangents.row(vertex);
  const Vector3d binormal = 2 * before.cross(after) / (1 + before.dot(after));
  const Vector3d width = (shape.widths.row(vertex - 1) + shape.widths.row(vertex)) / 2;
  const Vector3d normal = (shape.normals.row(vertex - 1) + shape.normals.row(vertex)) / 2;
  const Vector3d carried = Transport(shape.widths.row(vertex - 1), before, after);
  return {binormal.dot(normal), -binormal.dot(width),
          AngleAbout(after, carried, shape.widths.row(vertex))};
}

NodeRange NodesAt(const RodModel& model, double at) {
  if (const int n = model.nodes_per_cycle; n > 0) {
    const int cycles = model.nodes / n;
    const int turn = static_cast<int>(std::lround(at * (cycles - 1)));
    return {turn * n, (turn + 1) * n};
  }
  int node = 0;
  double left = at * model.edge_length * (model.nodes - 1);
  while (node + 1 < model.nodes && left > model.rest_lengths[node] / 2) {
    left -= model.rest_lengths[node++];
  }
  return {node, node};
}

Vector3d EndCentre(const RodModel& model, const RodShape& shape, int end) {
  const NodeRange range = NodesAt(model, end);
  Vector3d centre = Vector3d::Zero();
  for (int i = range.first; i <= range.last; ++i) centre += range.weight(i) * shape.position(i);
  return centre;
}

Vector3d EndAxis(const RodModel& model, const RodShape& shape, int end) {
  const NodeRange turn = NodesAt(model, end);
  return shape.normals.middleRows(turn.first, turn.last - turn.first).colwise().mean();
}

RodModel BuildRodModel(const Scenario& scenario) {
  const Helix* helix = scenario.helix();
  const RodShape rest =
      helix ? HelixShape(scenario, TurnOf(*helix, scenario.section, scenario.material).free_pitch)
            : PolylineShape(*scenario.polyline());
  const int nodes = rest.nodes;
  RodModel model{.nodes = nodes,
                 .nodes_per_cycle = helix ? scenario.der.nodes_per_cycle : 0,
                 .masses = ZeroDofs(nodes),
                 .rest_lengths = rest.lengths,
                 .stretch_stiffness = ZeroScalars(nodes),
                 .rest_strains = ZeroTriples(nodes),
                 .strain_stiffness = ZeroTriples(nodes),
                 .edge_length = rest.lengths.sum() / (nodes - 1)};
  WireProperties wire = WireOf(scenario.section, scenario.material);
  if (helix) wire = AsPolygon(wire, model.nodes_per_cycle);

  for (int i = 0; i + 1 < nodes; ++i) {
    model.stretch_stiffness[i] = wire.stretching / rest.lengths[i];
    model.masses.block<3, 2>(0, i).array() += wire.mass * rest.lengths[i] / 2;
    model.masses(3, i) = wire.twist_inertia * rest.lengths[i];
  }
  const Vector3d rigidity(wire.bending_in_width, wire.bending_in_thickness, wire.twisting);
  for (int i = 1; i + 1 < nodes; ++i) {
    model.rest_strains.row(i) = VertexStrains(rest, i);
    model.strain_stiffness.row(i) = rigidity * 2 / (rest.lengths[i - 1] + rest.lengths[i]);
  }
  model.rest_twist_cosines = model.rest_strains.col(2).array().cos();
  model.rest_twist_sines = model.rest_strains.col(2).array().sin();
  for (const int end : {kFirstEnd, kLastEnd}) {
    const NodeRange range = NodesAt(model, end);
    for (int i = range.first; i <= range.last; ++i) {
      model.masses.col(i).head<3>().array() += scenario.ends[end].mass * range.weight(i);
    }
  }
  return model;
}

RodShape BuildRodShape(const Scenario& scenario) {
  const Helix* helix = scenario.helix();
  if (!helix) return PolylineShape(*scenario.polyline());
  return HelixShape(scenario, scenario.start.span
                                  ? *scenario.start.span / (helix->cycles - 1)
                                  : TurnOf(*helix, scenario.section, scenario.material).pitch);
}

}  // namespace slinky::rod
