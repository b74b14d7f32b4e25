#include "core/rod/contact/wire_pairs.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

#include "core/contact/segments.h"

namespace slinky::rod {
namespace {

using Eigen::Array3d;
using Eigen::Vector2d;
using Eigen::Vector3d;

Vector3d InFrame(const RodShape& shape, int edge, const Vector3d& v) {
  return {shape.widths.row(edge).dot(v), shape.normals.row(edge).dot(v),
          shape.tangents.row(edge).dot(v)};
}

// Whether the straight path between two points meets the box of these half sizes.
bool PathMeetsBox(const Vector3d& from, const Vector3d& to, const Array3d& half) {
  if ((from.array().min(to.array()) > half || from.array().max(to.array()) < -half).any()) {
    return false;
  }
  double enters = 0, leaves = 1;
  for (int k = 0; k < 3; ++k) {
    const double way = to[k] - from[k];
    if (way == 0) continue;
    const double margin = std::copysign(half[k], way);
    enters = std::max(enters, (-margin - from[k]) / way);
    leaves = std::min(leaves, (margin - from[k]) / way);
  }
  return enters <= leaves;
}

// The direction from the box of these half sizes to `point`, or its nearest way out.
Vector3d AwayFromBox(const Vector3d& point, const Array3d& half) {
  const Array3d beyond = point.array().abs() - half;
  Vector3d away = beyond.max(0);
  const double distance = away.norm();
  if (distance > 0) {
    away /= distance;
  } else {
    away = Vector3d::Unit(beyond.x() > beyond.y() ? 0 : 1);
  }
  for (int k = 0; k < 3; ++k) away[k] = std::copysign(away[k], point[k]);
  return away;
}

SegmentPair PairOf(const RodShape& shape, int a, int b) {
  SegmentPair pair;
  pair << shape.dofs.block<3, 2>(0, a), shape.dofs.block<3, 2>(0, b);
  return pair;
}

}  // namespace

Profile SelfProfile(const Scenario& scenario, const RodModel& model) {
  Profile profile(scenario, model);
  const double side = model.is_coil() ? scenario.section.thickness : profile.size();
  const double scale = (profile.barrier.wall + profile.barrier.reach) / side;
  profile.half_width *= scale;
  profile.half_thickness *= scale;
  return profile;
}

WirePairs::WirePairs(const RodModel& model, const Profile& profile, const RodShape& start,
                     const RodShape& at)
    : model_(model), profile_(profile), start_(start), at_(at) {}

WirePlace WirePairs::Abreast(const Vector3d& point, int edge) const {
  const double behind = Ahead(point, edge), ahead = Ahead(point, edge + 1);
  return {edge, behind <= 0 ? 0 : ahead >= 0 ? 1 : behind / (behind - ahead)};
}

Eigen::Matrix3d WirePairs::Axes(WirePlace place) const {
  Eigen::Matrix3d axes;
  axes.row(2) = at_.tangents.row(place.edge);
  axes.row(0) = profile_.round ? Vector3d(at_.widths.row(place.edge))
                               : Normal(place).cross(axes.row(2).transpose()).normalized();
  axes.row(1) = axes.row(2).cross(axes.row(0));
  return axes;
}

// A coil's turns are taken as parallel. A rod's sections count as they lay at the step's
// start, as ellipses, so that a slight tilt costs nothing.
Eigen::Array2d WirePairs::Core(int earlier, int later) const {
  if (profile_.round) return Eigen::Array2d::Zero();
  const Eigen::Array2d own(profile_.half_width, profile_.half_thickness);
  Eigen::Array2d other = own;
  if (!model_.is_coil()) {
    const auto extent = [&](const Vector3d& axis) {
      const Vector3d cosines = InFrame(start_, later, axis);
      return std::max((own * cosines.head<2>().array()).matrix().norm(), own.minCoeff());
    };
    other << extent(start_.widths.row(earlier)), extent(start_.normals.row(earlier));
  }
  return own + other - 2 * profile_.corner_radius();
}

ContactPoint WirePairs::Between(WirePlace earlier, WirePlace later, bool slides,
                                bool stacked) const {
  const int edge = earlier.edge;
  const double radius = 2 * profile_.corner_radius();
  const Eigen::Array2d section = Core(edge, later.edge);
  // The wire goes on along its edge, so an offset that way is no way out.
  Array3d core(section.x(), section.y(), section.maxCoeff());
  const auto is_tip = [&](WirePlace place) {
    return (place.along == 0 && model_.IsTip(place.edge)) ||
           (place.along == 1 && model_.IsTip(place.edge + 1));
  };
  if (stacked) {
    core.x() = std::max(core.x(), WideFace(model_));
    if (!is_tip(slides ? later : earlier)) core.z() = core.x();
  }
  const Vector3d other = At(at_, later);
  const Eigen::Matrix3d axes = Axes(earlier);
  const Vector3d offset = axes * (At(at_, earlier) - other);
  Vector3d direction = AwayFromBox(offset, core);
  // If the other strand is halfway into the rounding, or has come out on the far side, it must go
  // back to the side where it began.
  const Vector3d before = InFrame(start_, edge, At(start_, earlier) - At(start_, later));
  const Array3d inner = core + radius / 2;
  if (PathMeetsBox(before, offset, inner)) {
    const Vector3d back = AwayFromBox(before, core);
    if ((offset.array().abs() < inner).all() || IsFarSide(back, direction)) direction = back;
  }

  const double surfaces = direction.dot(offset) - direction.cwiseAbs().dot(core.matrix()) - radius;
  Vector3d normal = axes.transpose() * direction;
  // The force has no part along a strand that slides.
  if (slides && !is_tip(later)) {
    const Vector3d along =
        (1 - later.along) * Tangent(later.edge) + later.along * Tangent(later.edge + 1);
    const Vector3d across = normal - along * (normal.dot(along) / along.squaredNorm());
    if (across.squaredNorm() > 0.5) normal = across.normalized();
  }
  return {.pushed = earlier,
          .other = later,
          .normal = normal,
          .point = other + profile_.size() / 2 * normal,
          .gap = surfaces + profile_.barrier.reach};
}

// Seen along the earlier edge, the later one is a segment in the plane of the section.
int WirePairs::Crossings(int earlier, int later, std::array<ContactPoint, 3>* points) const {
  const double radius = 2 * profile_.corner_radius();
  Vector3d way = InFrame(at_, earlier, at_.position(later + 1) - at_.position(later));
  Vector2d seen = way.head<2>();
  // If that is shorter, its ends' gaps are right to a twelfth of the reach.
  const double length = seen.norm();
  if (length <= radius / 4) return 0;
  Vector3d from = InFrame(at_, earlier, at_.position(later) - at_.position(earlier));
  const Eigen::Array2d core = Core(earlier, later);
  // The places on both edges where the segment passes a point of the section.
  const auto passing = [&](const Vector2d& point) -> Eigen::Array2d {
    const double on_later = (point - from.head<2>()).dot(seen) / (length * length);
    return {(from.z() + on_later * way.z()) / at_.lengths[earlier], on_later};
  };
  const auto before = [&](const Eigen::Array2d& places) -> Vector2d {
    const Eigen::Array2d within = places.max(0).min(1);
    return InFrame(start_, earlier,
                   At(start_, {later, within.y()}) - At(start_, {earlier, within.x()}))
        .head<2>();
  };
  const Eigen::Array2d middle = passing(Vector2d::Zero());
  const double leeway = core.matrix().norm() / length + 0.5 + radius / length;
  if (middle.y() < -leeway || middle.y() > 1 + leeway) return 0;

  const Eigen::Matrix3d axes = Axes({earlier, std::clamp(middle.x(), 0.0, 1.0)});
  from = axes * (at_.position(later) - at_.position(earlier));
  way = axes * (at_.position(later + 1) - at_.position(later));
  seen = way.head<2>();
  Vector2d side = Vector2d(-seen.y(), seen.x()) / length;
  if (side.dot(from.head<2>()) < 0) side = -side;
  const bool passed = side.dot(before(middle)) < 0 && PassThrough(earlier, later);
  if (passed) side = -side;

  // The centre lines keep the smaller side apart, however the sections lie. A rectangle also has
  // the two corners of the face that is passed.
  const Vector2d deepest(std::copysign(core.x(), side.x()), std::copysign(core.y(), side.y()));
  const int along_face = std::abs(side.y()) > std::abs(side.x()) ? 0 : 1;
  int count = 0;
  for (int k = 0; k < (profile_.round ? 1 : 3); ++k) {
    Vector2d corner = k == 0 ? Vector2d::Zero() : deepest;
    if (k == 2) corner[along_face] = -corner[along_face];
    Eigen::Array2d places = passing(corner);
    Vector3d away(side.x(), side.y(), 0);
    double distance = side.dot(from.head<2>() - corner);
    if ((places < 0 || places > 1).any()) {
      // The corner's ends are rounded, so that a crossing comes and goes gradually as it slides
      // over a node.
      if (passed) continue;
      const double length_a = at_.lengths[earlier];
      SegmentPair pair;
      pair << Vector3d(corner.x(), corner.y(), 0), Vector3d(corner.x(), corner.y(), length_a), from,
          from + way;
      const Eigen::Vector4d weights = NearestPoints(pair);
      places = {-weights[1], weights[3]};
      away = pair * weights;
      distance = away.norm();
      away /= distance;
    } else if (k > 0 && side.dot(before(places) - corner) < 0) {
      // What began behind this corner has sunk into another face, and is for the nodes to push out.
      continue;
    }
    const Vector3d normal = -axes.transpose() * away;
    const WirePlace on_later{later, places.y()};
    (*points)[count++] = {
        .key = {.feature = k == 0 ? 0 : 1 + (corner[along_face] > 0)},
        .pushed = {earlier, places.x()},
        .other = on_later,
        .normal = normal,
        .point = At(at_, on_later) + profile_.size() / 2 * normal,
        .gap = distance - (k == 0 ? profile_.size() : radius) + profile_.barrier.reach};
  }
  return count;
}

bool WirePairs::PassThrough(int a, int b) const {
  const double near = profile_.barrier.wall / 8;
  // Spheres round the edges clear most pairs of a fine mesh.
  const auto apart = [&](const RodShape& shape) -> Vector3d {
    return At(shape, {a, 0.5}) - At(shape, {b, 0.5});
  };
  const auto radius = [&](int edge) {
    return std::max(start_.lengths[edge], at_.lengths[edge]) / 2;
  };
  const Vector3d now = apart(at_);
  if (now.norm() - (now - apart(start_)).norm() > radius(a) + radius(b) + near) return false;
  const SegmentPair from = PairOf(start_, a, b);
  return ComesWithin(from, PairOf(at_, a, b) - from, near);
}

}  // namespace slinky::rod
