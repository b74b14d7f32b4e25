#include "core/rod/rod.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <complex>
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

double EdgesInATurn(const Scenario& scenario) {
  return static_cast<double>(NodeCount(scenario) - 1) / scenario.helix()->turn_count();
}

// The scenario's wire wound to another pitch. The radius gives way, so that no edge is stretched.
RodShape HelixShape(const Scenario& scenario, double pitch) {
  const Helix& helix = *scenario.helix();
  const double n = EdgesInATurn(scenario);
  const double rest_pitch = TurnOf(helix, scenario.section, scenario.material).pitch;
  const double perimeter = 2 * n * std::sin(pi / n);
  const double radius =
      std::sqrt(helix.radius * helix.radius +
                (rest_pitch * rest_pitch - pitch * pitch) / perimeter / perimeter);
  const auto [w, x, y, z] = PlacementOf(helix);
  const Eigen::Matrix3d axes = Eigen::Quaterniond(w, x, y, z).toRotationMatrix();
  const auto outwards = [&](double node) -> Vector3d {
    const double phase = (helix.left_handed ? -2 : 2) * pi * std::fmod(node, n) / n;
    return std::cos(phase) * axes.col(1) + std::sin(phase) * axes.col(2);
  };
  RodShape shape(static_cast<int>(NodeCount(scenario)));
  for (int i = 0; i < shape.nodes; ++i) {
    shape.dofs.col(i).head<3>() =
        ToEigen(helix.origin) + pitch * (i / n - 0.5) * axes.col(0) + radius * outwards(i);
  }
  for (int i = 0; i + 1 < shape.nodes; ++i) SetEdge(i, -outwards(i + 0.5), &shape);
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

// With no frames yet.
RodShape NodesAlone(std::span<const Vec3> points, bool closed) {
  RodShape shape(static_cast<int>(points.size()) + (closed ? 2 : 0));
  for (int i = 0; i < shape.nodes; ++i)
    shape.dofs.col(i).head<3>() = ToEigen(points[i % points.size()]);
  return shape;
}

// Carries the first edge's frame along the rod without twist. Round a closed rod it comes back
// turned, which is shared out evenly.
void CarryFrames(bool closed, RodShape* shape) {
  for (int i = 1; i + 1 < shape->nodes; ++i) {
    const Vector3d tangent = (shape->position(i + 1) - shape->position(i)).normalized();
    SetEdge(i, Transport(shape->widths.row(i - 1), shape->tangents.row(i - 1), tangent), shape);
  }
  if (!closed) return;
  const int spare = shape->nodes - 2;
  const double misfit =
      AngleAbout(shape->tangents.row(0), shape->widths.row(spare), shape->widths.row(0));
  for (int i = 1; i <= spare; ++i) {
    const Vector3d tangent = shape->tangents.row(i), width = shape->widths.row(i);
    SetEdge(i, Eigen::AngleAxisd(misfit * i / spare, tangent) * width, shape);
  }
}

RodShape PolylineShape(const Polyline& line) {
  RodShape shape = NodesAlone(line.points, line.closed);
  SetEdge(0, FirstWidthDirection(line, shape), &shape);
  CarryFrames(line.closed, &shape);
  return shape;
}

// The change of the tangent across an edge, which points to the centre of its curvature.
Vector3d Bend(const RodShape& shape, int edge) {
  return shape.tangents.row(std::min(edge + 1, shape.nodes - 2)) -
         shape.tangents.row(std::max(edge - 1, 0));
}

// A polygon of n edges a turn stands for a round coil. Its wire is shorter by s = sin(π/n)/(π/n),
// and an axial force twists its edges on a lever that is shorter by cos(π/n). So it takes 1/s times
// the density to weigh the same, and s cos²(π/n) times the stiffness to give way as much. In the
// turn's own plane it takes s cos⁴(π/n), as the curvature 2 tan(φ/2) of a corner grows faster than
// its angle φ.
WireProperties AsPolygon(WireProperties wire, double n) {
  const double shortening = std::sin(pi / n) / (pi / n);
  const double softening = shortening * std::pow(std::cos(pi / n), 2);
  wire.mass /= shortening;
  wire.twist_inertia /= shortening;
  wire.twisting *= softening;
  wire.bending_in_width *= softening * std::pow(std::cos(pi / n), 2);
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
    const double turn = std::round(at * (std::ceil(model.turns) - 1));
    const int first =
        std::min(static_cast<int>(std::lround(turn * model.edges / model.turns)), model.edges - n);
    return {first, first + n};
  }
  const double length = at * model.arc.back();
  int node = static_cast<int>(std::lower_bound(model.arc.begin(), model.arc.end() - 1, length) -
                              model.arc.begin());
  if (node > 0 && length - model.arc[node - 1] <= model.arc[node] - length) --node;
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
  return model.hand * shape.normals.middleRows(turn.first, turn.last - turn.first).colwise().mean();
}

RodModel BuildRodModel(const Scenario& scenario) {
  const Helix* helix = scenario.helix();
  const RodShape rest =
      helix ? HelixShape(scenario, TurnOf(*helix, scenario.section, scenario.material).free_pitch)
            : PolylineShape(*scenario.polyline());
  const int nodes = rest.nodes;
  const bool closed = !helix && scenario.polyline()->closed;
  const int edges = nodes - (closed ? 2 : 1);
  RodModel model{.nodes = nodes,
                 .edges = edges,
                 .closed = closed,
                 .nodes_per_cycle = helix ? scenario.der.nodes_per_cycle : 0,
                 .turns = helix ? helix->turn_count() : 0,
                 .hand = helix && helix->left_handed ? -1.0 : 1.0,
                 .masses = ZeroDofs(nodes),
                 .rest_lengths = rest.lengths,
                 .stretch_stiffness = ZeroScalars(nodes),
                 .rest_strains = ZeroTriples(nodes),
                 .strain_stiffness = ZeroTriples(nodes),
                 .edge_length = rest.lengths.head(edges).mean(),
                 .arc = std::vector<double>(edges + 1)};
  WireProperties wire = WireOf(scenario.section, scenario.material);
  if (helix) wire = AsPolygon(wire, EdgesInATurn(scenario));

  for (int i = 0; i < edges; ++i) {
    model.arc[i + 1] = model.arc[i] + rest.lengths[i];
    model.stretch_stiffness[i] = wire.stretching / rest.lengths[i];
    model.masses.block<3, 2>(0, i).array() += wire.mass * rest.lengths[i] / 2;
    model.masses(3, i) = wire.twist_inertia * rest.lengths[i];
  }
  const Vector3d rigidity(wire.bending_in_width, wire.bending_in_thickness, wire.twisting);
  for (int i = 1; i + 1 < nodes; ++i) {
    model.rest_strains.row(i) = VertexStrains(rest, i);
    model.strain_stiffness.row(i) = rigidity * 2 / (rest.lengths[i - 1] + rest.lengths[i]);
  }
  // A tie yields a hundredth of what one edge does, to stretching or to bending.
  const double shortest = rest.lengths.head(edges).minCoeff();
  model.tie_stiffness =
      100 * (wire.stretching + 12 * rigidity.maxCoeff() / (shortest * shortest)) / shortest;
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
                                  ? *scenario.start.span / (helix->turn_count() - 1)
                                  : TurnOf(*helix, scenario.section, scenario.material).pitch);
}

RodShape ShapeThrough(const Scenario& scenario, const RodModel& model,
                      std::span<const Vec3> points) {
  const RodShape rest = BuildRodShape(scenario);
  RodShape shape = NodesAlone(points, model.closed);
  const Vector3d first = (shape.position(1) - shape.position(0)).normalized();
  const Vector3d rest_first = rest.tangents.row(0), rest_width = rest.widths.row(0);
  // The least rotation is not defined for an edge that has turned right round.
  SetEdge(0, first.dot(rest_first) > -0.99 ? Transport(rest_width, rest_first, first) : rest_width,
          &shape);
  CarryFrames(model.closed, &shape);
  // Where the wire is curved both at rest and now, the frame turns until the two curvatures agree.
  // Other edges turn as the one before them did, and a curved rod is curved by over a thousandth.
  double angle = 0;
  for (int i = 0; i < model.edges; ++i) {
    const auto in_frame = [i](const RodShape& of) {
      return std::complex(of.widths.row(i).dot(Bend(of, i)), of.normals.row(i).dot(Bend(of, i)));
    };
    if (std::min(std::abs(in_frame(rest)), std::abs(in_frame(shape))) > 1e-3) {
      const double change =
          std::remainder(std::arg(in_frame(shape) / in_frame(rest)) - angle, 2 * pi);
      // Where the curvature has changed sides, the wire is bent backwards rather than twisted.
      if (i == 0 || std::abs(change) < pi / 4) angle += change;
    }
    const Vector3d tangent = shape.tangents.row(i), width = shape.widths.row(i);
    SetEdge(i, Eigen::AngleAxisd(angle, tangent) * width, &shape);
  }
  if (model.closed) SetEdge(model.edges, shape.widths.row(0), &shape);
  return shape;
}

}  // namespace slinky::rod
