// The messages are written in protobuf's wire format directly. Generated classes would clash with
// those of a program that links Foxglove's own, and would allocate an object for each point.
#include "proto/export/foxglove.h"

#include <span>

#include "proto/export/format_writer.h"

namespace slinky::exports {
namespace {

using Colour = std::array<double, 4>;

constexpr uint64_t kNanoseconds = 1'000'000'000;
constexpr Colour kWireColour{0.3, 0.6, 1, 1};
constexpr Colour kObstacleColour{0.6, 0.6, 0.6, 1};
constexpr Colour kGlassColour{0.6, 0.6, 0.6, 0.3};

// The field numbers of the schema.
struct SceneUpdate {
  static constexpr int kEntities = 2;
};
struct SceneEntity {
  static constexpr int kTimestamp = 1, kFrameId = 2, kId = 3, kLifetime = 4;
  static constexpr int kLines = 11, kTriangles = 12;
};
struct LinePrimitive {
  static constexpr int kPose = 2, kThickness = 3, kPoints = 5, kColor = 6;
};
struct TriangleListPrimitive {
  static constexpr int kPose = 1, kPoints = 2, kColor = 3, kIndices = 5;
};

class Encoder {
 public:
  Encoder& Count(int field, uint64_t value) {
    Tag(field, kVarint);
    Varint(value);
    return *this;
  }
  Encoder& Number(int field, double value) {
    Tag(field, kFixed64);
    bytes_.append(reinterpret_cast<const char*>(&value), sizeof(value));
    return *this;
  }
  // A string, a message or a packed list.
  Encoder& Bytes(int field, std::string_view value) {
    Tag(field, kSized);
    Varint(value.size());
    bytes_.append(value);
    return *this;
  }
  // A message whose fields 1, 2, … are these numbers: a point, a quaternion or a colour.
  Encoder& Numbers(int field, std::span<const double> values) {
    Tag(field, kSized);
    Varint(values.size() * (1 + sizeof(double)));
    for (size_t i = 0; i < values.size(); ++i) Number(static_cast<int>(i) + 1, values[i]);
    return *this;
  }
  Encoder& Pose(int field, const Placement& pose) {
    return Bytes(field, Encoder().Numbers(1, pose.position).Numbers(2, pose.orientation).bytes());
  }

  const std::string& bytes() const { return bytes_; }

 private:
  static constexpr int kVarint = 0, kFixed64 = 1, kSized = 2;

  void Tag(int field, int wire_type) { Varint(field << 3 | wire_type); }
  void Varint(uint64_t value) {
    for (; value >= 0x80; value >>= 7) bytes_.push_back(static_cast<char>(value | 0x80));
    bytes_.push_back(static_cast<char>(value));
  }

  std::string bytes_;
};

// An entity stays until one with the same id replaces it, which is what a lifetime of zero means.
std::string Update(uint64_t time, const std::string& id, int field, const Encoder& primitive) {
  Encoder timestamp, entity;
  timestamp.Count(1, time / kNanoseconds).Count(2, time % kNanoseconds);
  entity.Bytes(SceneEntity::kTimestamp, timestamp.bytes())
      .Bytes(SceneEntity::kFrameId, "world")
      .Bytes(SceneEntity::kId, id)
      .Bytes(SceneEntity::kLifetime, "")
      .Bytes(field, primitive.bytes());
  return Encoder().Bytes(SceneUpdate::kEntities, entity.bytes()).bytes();
}

}  // namespace

std::string LineUpdate(uint64_t time, const std::string& id, const Placement& pose,
                       const std::vector<Vector>& points, double thickness) {
  Encoder line;
  line.Pose(LinePrimitive::kPose, pose).Number(LinePrimitive::kThickness, thickness);
  for (const Vector& point : points) line.Numbers(LinePrimitive::kPoints, point);
  line.Numbers(LinePrimitive::kColor, kWireColour);
  return Update(time, id, SceneEntity::kLines, line);
}

std::string MeshUpdate(uint64_t time, const std::string& id, const Placement& pose,
                       const Mesh& mesh, bool translucent) {
  Encoder triangles;
  triangles.Pose(TriangleListPrimitive::kPose, pose);
  for (const Vector& point : mesh.positions) {
    triangles.Numbers(TriangleListPrimitive::kPoints, point);
  }
  triangles.Numbers(TriangleListPrimitive::kColor, translucent ? kGlassColour : kObstacleColour)
      .Bytes(TriangleListPrimitive::kIndices, BytesOf(mesh.indices));
  return Update(time, id, SceneEntity::kTriangles, triangles);
}

}  // namespace slinky::exports
