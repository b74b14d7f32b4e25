#include "proto/export/scenery.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <variant>

#include "absl/strings/str_cat.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"
#include "proto/convert/scenario.h"

namespace slinky::exports {
namespace {

// Endless obstacles reach this share of the motion's size beyond it. The wire may use up half of
// that before they grow, so that they seldom do.
constexpr double kMargin = 0.15;
// A polygon of this many sides is within 0.5% of its circle.
constexpr int kSegments = 32;

// The corners run anticlockwise as seen from outside.
void AddQuad(const std::array<Vector, 4>& corners, Mesh& mesh) {
  const Vector normal = Unit(Cross(corners[2] - corners[0], corners[3] - corners[1]));
  const auto first = static_cast<uint32_t>(mesh.positions.size());
  mesh.positions.insert(mesh.positions.end(), corners.begin(), corners.end());
  mesh.normals.insert(mesh.normals.end(), corners.size(), normal);
  mesh.indices.insert(mesh.indices.end(),
                      {first, first + 1, first + 2, first, first + 2, first + 3});
}

// The face of a block that looks along an axis, or against it.
void AddFace(const Bounds& block, int axis, bool along, Mesh& mesh) {
  const int u = (axis + (along ? 1 : 2)) % 3, v = (axis + (along ? 2 : 1)) % 3;
  std::array<Vector, 4> corners;
  for (int i = 0; i < 4; ++i) {
    corners[i][axis] = (along ? block.high : block.low)[axis];
    corners[i][u] = (i == 1 || i == 2 ? block.high : block.low)[u];
    corners[i][v] = (i >= 2 ? block.high : block.low)[v];
  }
  AddQuad(corners, mesh);
}

// A point of a profile that is turned about y, with its normal.
struct ProfilePoint {
  double radius, y, normal_radius, normal_y;
};

// The profile rises for a surface that faces outwards.
void AddRevolved(const std::vector<ProfilePoint>& profile, Mesh& mesh) {
  for (size_t i = 0; i < profile.size(); ++i) {
    const auto [radius, y, normal_radius, normal_y] = profile[i];
    const auto row = static_cast<uint32_t>(mesh.positions.size());
    for (uint32_t k = 0; k < kSegments; ++k) {
      const double angle = 2 * std::numbers::pi * k / kSegments;
      const double x = std::sin(angle), z = std::cos(angle);
      mesh.positions.push_back({radius * x, y, radius * z});
      mesh.normals.push_back({normal_radius * x, normal_y, normal_radius * z});
      if (i == 0) continue;
      const uint32_t here = row + k, next = row + (k + 1) % kSegments;
      if (profile[i - 1].radius > 0) {
        mesh.indices.insert(mesh.indices.end(), {here - kSegments, next - kSegments, next});
      }
      if (radius > 0) mesh.indices.insert(mesh.indices.end(), {here - kSegments, next, here});
    }
  }
}

// A shape's own y is its normal, its axis, or up.
struct OwnAxes {
  static Quaternion Along(const Vector& y) { return LeastRotation({0, 1, 0}, Unit(y)); }

  Quaternion operator()(const Plane& plane) const { return Along(plane.normal); }
  Quaternion operator()(const Stairs& stairs) const {
    return Orientation(Unit(stairs.forward), Unit(stairs.up));
  }
  Quaternion operator()(const Box& box) const { return Exponential(box.rotation); }
  Quaternion operator()(const Sphere&) const { return kNoRotation; }
  Quaternion operator()(const Cylinder& cylinder) const { return Along(cylinder.axis); }
};

struct Mesher {
  void operator()(const Plane&) {
    reach.high[1] = 0;
    AddFace(reach, 1, true, mesh);
  }

  // A block for each tread, of which only the faces that can be seen are kept.
  void operator()(const Stairs& stairs) {
    const double base = -(stairs.steps + kMargin) * stairs.rise;
    for (int step = 0; step <= stairs.steps; ++step) {
      Bounds block{{(step - 1) * stairs.run, base, reach.low[2]},
                   {step * stairs.run, -step * stairs.rise, reach.high[2]}};
      if (step == 0) block.low[0] = std::min(block.low[0], reach.low[0]);
      if (step == stairs.steps) block.high[0] = std::max(block.high[0], reach.high[0]);
      for (const bool along : {false, true}) {
        AddFace(block, 1, along, mesh);
        AddFace(block, 2, along, mesh);
      }
      if (step == 0) AddFace(block, 0, false, mesh);
      if (step < stairs.steps) block.low[1] = block.high[1] - stairs.rise;
      AddFace(block, 0, true, mesh);
    }
  }

  void operator()(const Box& box) {
    for (int face = 0; face < 6; ++face) {
      AddFace({-0.5 * box.size, 0.5 * box.size}, face / 2, face % 2 == 1, mesh);
    }
  }

  void operator()(const Sphere& sphere) {
    std::vector<ProfilePoint> profile;
    for (int i = 0; i <= kSegments / 2; ++i) {
      const double angle = 2 * std::numbers::pi * i / kSegments;
      const double across = i == kSegments / 2 ? 0 : std::sin(angle), y = -std::cos(angle);
      profile.push_back({sphere.radius * across, sphere.radius * y, across, y});
    }
    AddRevolved(profile, mesh);
  }

  void operator()(const Cylinder& cylinder) {
    const double r = cylinder.radius;
    const double low = cylinder.length ? -*cylinder.length / 2 : reach.low[1];
    const double high = cylinder.length ? *cylinder.length / 2 : reach.high[1];
    if (cylinder.bore) return AddRevolved({{r, high, -1, 0}, {r, low, -1, 0}}, mesh);
    AddRevolved({{0, low, 0, -1}, {r, low, 0, -1}}, mesh);
    AddRevolved({{r, low, 1, 0}, {r, high, 1, 0}}, mesh);
    AddRevolved({{r, high, 0, 1}, {0, high, 0, 1}}, mesh);
  }

  Bounds reach;  // In the shape's own axes.
  Mesh mesh;
};

Bounds Widened(const Bounds& bounds, double share) {
  const Vector margin = share * Norm(bounds.high - bounds.low) * Vector{1, 1, 1};
  return {bounds.low - margin, bounds.high + margin};
}

}  // namespace

absl::StatusOr<Scenery> Scenery::Create(const v1::Scenario& scenario) {
  if (scenario.obstacles().empty()) return Scenery(Scenario{});
  SLINKY_ASSIGN_OR_RETURN(const Scenario converted, convert::FromProto(scenario));
  return Scenery(converted);
}

std::string Scenery::NameOf(size_t obstacle) const {
  constexpr std::array kNames = {"plane", "stairs", "box", "sphere", "cylinder"};
  static_assert(kNames.size() == std::variant_size_v<decltype(Obstacle::shape)>);
  return absl::StrCat(kNames[obstacles_[obstacle].shape.index()], obstacle);
}

bool Scenery::AnyMoves() const {
  return std::ranges::any_of(obstacles_,
                             [](const Obstacle& one) { return !one.keyframes.empty(); });
}

bool Scenery::Encloses(size_t obstacle) const {
  const auto* cylinder = std::get_if<Cylinder>(&obstacles_[obstacle].shape);
  return cylinder != nullptr && cylinder->bore;
}

bool Scenery::Cover(const v1::Frame& frame) {
  if (obstacles_.empty()) return false;
  for (int i = 0; i < frame.nodes_size(); i += 3) {
    reached_.Include({frame.nodes(i), frame.nodes(i + 1), frame.nodes(i + 2)});
  }
  const Bounds needed = Widened(reached_, kMargin / 2);
  Bounds both = covered_;
  both.Include(needed.low);
  both.Include(needed.high);
  if (both == covered_) return false;
  covered_ = Widened(reached_, kMargin);
  return true;
}

Mesh Scenery::MeshOf(size_t obstacle) const {
  Mesher mesher;
  const Placement start = PlacementAt(obstacle, 0);
  for (int corner = 0; corner < 8; ++corner) {
    Vector point;
    for (int k = 0; k < 3; ++k)
      point[k] = ((corner >> k) % 2 == 1 ? covered_.high : covered_.low)[k];
    mesher.reach.Include(start.ToLocal(point));
  }
  std::visit(mesher, obstacles_[obstacle].shape);
  return std::move(mesher.mesh);
}

std::vector<double> Scenery::PosesAt(double time) const {
  std::vector<double> numbers;
  for (size_t i = 0; i < size(); ++i) {
    const auto [translation, rotation] = drive_.ObstaclePoseAt(i, time);
    numbers.insert(numbers.end(), translation.begin(), translation.end());
    numbers.insert(numbers.end(), rotation.begin(), rotation.end());
  }
  return numbers;
}

Placement Scenery::PlacementAt(size_t obstacle, double time, const Quaternion& view) const {
  const Pose pose = drive_.ObstaclePoseAt(obstacle, time);
  const Quaternion axes = std::visit(OwnAxes{}, obstacles_[obstacle].shape);
  return {Rotate(view, PivotOf(obstacles_[obstacle]) + pose.translation),
          Compose(view, Compose(Exponential(pose.rotation), axes))};
}

}  // namespace slinky::exports
