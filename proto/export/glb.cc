// Binary glTF 2.0: the wire as one solid mesh, skinned to a joint at each node. Unlike morph
// targets, of which players allow few, that holds any number of frames.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/status_macros.h"
#include "proto/export/format_writer.h"
#include "proto/export/wire.h"

namespace slinky::exports {
namespace {

using Float3 = std::array<float, 3>;

constexpr size_t kMaxJoints = 65'535;
constexpr uint64_t kMaxBytes = std::numeric_limits<uint32_t>::max();
constexpr size_t kBlockBytes = 8 << 20;
// Each joint has a translation and a rotation.
constexpr size_t kFloatsPerKey = 7;
// glTF's numbers for component types and buffer targets.
constexpr int kUnsignedShort = 5123, kUnsignedInt = 5125, kFloat = 5126;
constexpr int kVertexBuffer = 34962, kIndexBuffer = 34963;

template <size_t N>
std::array<float, N> ToFloats(const std::array<double, N>& numbers) {
  std::array<float, N> floats;
  std::ranges::transform(numbers, floats.begin(), [](double x) { return static_cast<float>(x); });
  return floats;
}

template <size_t N>
std::string JsonList(const std::array<float, N>& numbers) {
  const auto format = [](std::string* out, float x) { absl::StrAppendFormat(out, "%.9g", x); };
  return absl::StrCat("[", absl::StrJoin(numbers, ",", format), "]");
}

// A point on the outline of the cross-section, in the section's own axes.
struct Corner {
  Vector offset;
  Vector normal;
};

// Anticlockwise about the wire. A rectangle has each corner twice, once for each of its faces.
std::vector<Corner> OutlineOf(const v1::Section& section) {
  const double w = WidthOf(section) / 2, t = ThicknessOf(section) / 2;
  if (!section.has_circle()) {
    return {{{0, w, -t}, {0, 1, 0}},   {{0, w, t}, {0, 1, 0}},   {{0, w, t}, {0, 0, 1}},
            {{0, -w, t}, {0, 0, 1}},   {{0, -w, t}, {0, -1, 0}}, {{0, -w, -t}, {0, -1, 0}},
            {{0, -w, -t}, {0, 0, -1}}, {{0, w, -t}, {0, 0, -1}}};
  }
  constexpr int kSides = 10;
  std::vector<Corner> outline;
  for (int i = 0; i < kSides; ++i) {
    const double c = std::cos(2 * std::numbers::pi * i / kSides);
    const double s = std::sin(2 * std::numbers::pi * i / kSides);
    outline.push_back({{0, w * c, w * s}, {0, c, s}});
  }
  return outline;
}

struct Mesh {
  Mesh(const std::vector<Corner>& outline, const std::vector<SectionPose>& poses) {
    const auto n = static_cast<uint32_t>(outline.size());
    for (size_t joint = 0; joint < poses.size(); ++joint) {
      for (const Corner& corner : outline) AddVertex(corner, poses, joint);
    }
    for (uint32_t k = 0; k < n; ++k) {
      const uint32_t next = (k + 1) % n;
      if (outline[k].offset == outline[next].offset) continue;
      for (uint32_t ring = 0; ring + n < n * poses.size(); ring += n) {
        indices.insert(indices.end(), {ring + k, ring + next, ring + n + next,  //
                                       ring + k, ring + n + next, ring + n + k});
      }
    }
    AddCap(outline, poses, 0, -1);
    AddCap(outline, poses, poses.size() - 1, 1);
  }

  void AddVertex(const Corner& corner, const std::vector<SectionPose>& poses, size_t joint) {
    Vector position = Rotate(poses[joint].orientation, corner.offset);
    for (int k = 0; k < 3; ++k) position[k] += poses[joint].position[k];
    positions.push_back(ToFloats(position));
    normals.push_back(ToFloats(Rotate(poses[joint].orientation, corner.normal)));
    joints.push_back({static_cast<uint16_t>(joint), 0, 0, 0});
    weights.push_back({1, 0, 0, 0});
  }

  void AddCap(const std::vector<Corner>& outline, const std::vector<SectionPose>& poses,
              size_t joint, double side) {
    const auto first = static_cast<uint32_t>(positions.size());
    for (size_t k = 0; k < outline.size(); ++k) {
      if (k > 0 && outline[k].offset == outline[k - 1].offset) continue;
      if (k > 0 && outline[k].offset == outline[0].offset) continue;
      AddVertex({outline[k].offset, {side, 0, 0}}, poses, joint);
    }
    for (uint32_t i = first + 1; i + 1 < positions.size(); ++i) {
      indices.insert(indices.end(), {first, side > 0 ? i : i + 1, side > 0 ? i + 1 : i});
    }
  }

  std::string Bounds() const {
    Float3 low = positions[0], high = positions[0];
    for (const Float3& position : positions) {
      for (int k = 0; k < 3; ++k) {
        low[k] = std::min(low[k], position[k]);
        high[k] = std::max(high[k], position[k]);
      }
    }
    return absl::StrCat(R"(,"min":)", JsonList(low), R"(,"max":)", JsonList(high));
  }

  std::vector<Float3> positions, normals;
  std::vector<std::array<uint16_t, 4>> joints;
  std::vector<std::array<float, 4>> weights;
  std::vector<uint32_t> indices;
};

// Column by column.
std::array<float, 16> InverseMatrix(const SectionPose& pose) {
  const Quaternion& q = pose.orientation;
  const Quaternion inverse{-q[0], -q[1], -q[2], q[3]};
  const Vector& p = pose.position;
  const std::array<Vector, 4> columns = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {-p[0], -p[1], -p[2]}}};
  std::array<float, 16> matrix{};
  for (size_t i = 0; i < 4; ++i) {
    std::ranges::copy(ToFloats(Rotate(inverse, columns[i])), matrix.begin() + 4 * i);
  }
  matrix[15] = 1;
  return matrix;
}

// The arrays of the binary chunk, in order, each with its own view and accessor.
class Layout {
 public:
  // Gives the accessor's index.
  size_t Add(uint64_t bytes, uint64_t count, const char* type, int component = kFloat,
             int target = 0, const std::string& more = "") {
    views_.push_back(absl::StrFormat(R"({"buffer":0,"byteOffset":%d,"byteLength":%d%s})", size_,
                                     bytes, target ? absl::StrCat(R"(,"target":)", target) : ""));
    accessors_.push_back(
        absl::StrFormat(R"({"bufferView":%d,"componentType":%d,"count":%d,"type":"%s"%s})",
                        accessors_.size(), component, count, type, more));
    size_ += bytes;
    return accessors_.size() - 1;
  }

  // For an array that is at hand.
  template <typename T, typename... Rest>
  size_t Add(const std::vector<T>& array, const char* type, Rest... rest) {
    at_hand_.append(BytesOf(array));
    return Add(BytesOf(array).size(), array.size(), type, rest...);
  }

  uint64_t size() const { return size_; }
  const std::string& at_hand() const { return at_hand_; }

  std::string Json() const {
    return absl::StrFormat(R"("accessors":[%s],"bufferViews":[%s],"buffers":[{"byteLength":%d}])",
                           absl::StrJoin(accessors_, ","), absl::StrJoin(views_, ","), size_);
  }

 private:
  std::vector<std::string> views_, accessors_;
  std::string at_hand_;
  uint64_t size_ = 0;
};

// Frames come with all joints for one time, and glTF wants all times for one joint. So keys are
// gathered in blocks of frames, each laid out by track, and the tracks are joined at the end.
class Tracks {
 public:
  explicit Tracks(files::OutputFile scratch) : scratch_(std::move(scratch)) {}

  void Add(float time, const std::vector<SectionPose>& poses) {
    if (frames_ == 0) {
      joints_ = poses.size();
      block_frames_ = std::clamp<size_t>(kBlockBytes / sizeof(float) / FloatsPerFrame(), 1, 1024);
      block_.resize(block_frames_ * FloatsPerFrame());
    }
    const size_t row = frames_++ % block_frames_;
    block_[row] = time;
    for (size_t joint = 0; joint < joints_; ++joint) {
      float* tracks = &block_[(1 + kFloatsPerKey * joint) * block_frames_];
      std::ranges::copy(ToFloats(poses[joint].position), tracks + 3 * row);
      std::ranges::copy(ToFloats(poses[joint].orientation), tracks + 3 * block_frames_ + 4 * row);
    }
    if (row + 1 == block_frames_) scratch_.Write(BytesOf(block_));
  }

  // The times, and then each joint's translations and rotations.
  void WriteTo(files::OutputFile& file) {
    if (frames_ % block_frames_ != 0) scratch_.Write(BytesOf(block_));
    WriteTrack(0, 1, file);
    for (size_t joint = 0; joint < joints_; ++joint) {
      WriteTrack(1 + kFloatsPerKey * joint, 3, file);
      WriteTrack(4 + kFloatsPerKey * joint, 4, file);
    }
  }

  uint64_t frames() const { return frames_; }
  uint64_t bytes() const { return frames_ * FloatsPerFrame() * sizeof(float); }
  const absl::Status& status() const { return scratch_.status(); }

 private:
  size_t FloatsPerFrame() const { return 1 + kFloatsPerKey * joints_; }

  void WriteTrack(size_t floats_before, size_t floats, files::OutputFile& file) {
    std::string part;
    for (uint64_t first = 0; first < frames_; first += block_frames_) {
      part.resize(std::min<uint64_t>(block_frames_, frames_ - first) * floats * sizeof(float));
      scratch_.Read((first * FloatsPerFrame() + floats_before * block_frames_) * sizeof(float),
                    part);
      file.Write(part);
    }
  }

  files::OutputFile scratch_;
  std::vector<float> block_;
  size_t joints_ = 0;
  size_t block_frames_ = 0;
  uint64_t frames_ = 0;
};

absl::Status TooLarge() {
  return absl::ResourceExhaustedError(
      "a .glb holds at most 4 GiB; give a longer frame_interval, or export to .npz or .pvd");
}

class GlbWriter : public FormatWriter {
 public:
  GlbWriter(ExportTarget target, files::OutputFile scratch)
      : file_(std::move(target.file)),
        outline_(OutlineOf(target.scenario.section())),
        tracker_(target.scenario, Upright(target.scenario, {0, -1, 0})),
        tracks_(std::move(scratch)) {}

  absl::Status Add(const v1::Frame& frame) override {
    const std::vector<SectionPose>& poses = tracker_.Follow(frame);
    if (poses.size() > kMaxJoints) {
      return absl::ResourceExhaustedError(
          absl::StrFormat("a .glb holds at most %d nodes, not %d; export to .npz or .pvd",
                          kMaxJoints, poses.size()));
    }
    auto time = static_cast<float>(frame.time());
    if (bind_.empty()) {
      bind_ = poses;
      first_time_ = time;
    } else {
      time = std::max(time, std::nextafter(last_time_, INFINITY));  // Keys must rise as floats too.
    }
    last_time_ = time;
    tracks_.Add(time, poses);
    return tracks_.bytes() > kMaxBytes ? TooLarge() : tracks_.status();
  }

  absl::Status Finish() override {
    Layout layout;
    std::string json = R"({"asset":{"version":"2.0","generator":"Slinky"},)";
    json += MeshJson(layout) + ",";
    json += SkeletonJson(layout) + ",";
    json += AnimationJson(layout) + ",";
    json += layout.Json() + "}";
    json.append(-json.size() % 4, ' ');
    const uint64_t total = 12 + 8 + json.size() + 8 + layout.size();
    if (total > kMaxBytes) return TooLarge();
    file_.Write("glTF" + Pack<uint32_t, uint32_t, uint32_t>(2, total, json.size()) + "JSON");
    file_.Write(json);
    file_.Write(Pack<uint32_t>(layout.size()) + std::string("BIN\0", 4));
    file_.Write(layout.at_hand());
    tracks_.WriteTo(file_);
    SLINKY_RETURN_IF_ERROR(tracks_.status());
    return file_.Commit();
  }

 private:
  std::string MeshJson(Layout& layout) const {
    const Mesh mesh(outline_, bind_);
    const size_t first = layout.Add(mesh.positions, "VEC3", kFloat, kVertexBuffer, mesh.Bounds());
    layout.Add(mesh.normals, "VEC3", kFloat, kVertexBuffer);
    layout.Add(mesh.joints, "VEC4", kUnsignedShort, kVertexBuffer);
    layout.Add(mesh.weights, "VEC4", kFloat, kVertexBuffer);
    layout.Add(mesh.indices, "SCALAR", kUnsignedInt, kIndexBuffer);
    return absl::StrFormat(
        R"("meshes":[{"name":"wire","primitives":[{"attributes":{"POSITION":%d,"NORMAL":%d,)"
        R"("JOINTS_0":%d,"WEIGHTS_0":%d},"indices":%d,"material":0}]}],)"
        R"("materials":[{"name":"wire","pbrMetallicRoughness":{"baseColorFactor":)"
        R"([0.72,0.75,0.8,1],"metallicFactor":0.7,"roughnessFactor":0.35}}])",
        first, first + 1, first + 2, first + 3, first + 4);
  }

  // glTF's nodes are the joints, then their parent, then the mesh.
  std::string SkeletonJson(Layout& layout) const {
    std::vector<std::array<float, 16>> inverses;
    std::string nodes, joints;
    for (size_t i = 0; i < bind_.size(); ++i) {
      inverses.push_back(InverseMatrix(bind_[i]));
      absl::StrAppend(&joints, i == 0 ? "" : ",", i);
      absl::StrAppendFormat(&nodes, R"({"name":"node%d","translation":%s,"rotation":%s},)", i,
                            JsonList(ToFloats(bind_[i].position)),
                            JsonList(ToFloats(bind_[i].orientation)));
    }
    return absl::StrFormat(
        R"("nodes":[%s{"name":"centre_line","children":[%s]},{"name":"wire","mesh":0,"skin":0}],)"
        R"("skins":[{"joints":[%s],"inverseBindMatrices":%d}],)"
        R"("scene":0,"scenes":[{"nodes":[%d,%d]}])",
        nodes, joints, joints, layout.Add(inverses, "MAT4"), bind_.size(), bind_.size() + 1);
  }

  std::string AnimationJson(Layout& layout) const {
    const uint64_t frames = tracks_.frames();
    const size_t times =
        layout.Add(4 * frames, frames, "SCALAR", kFloat, 0,
                   absl::StrFormat(R"(,"min":[%.9g],"max":[%.9g])", first_time_, last_time_));
    std::vector<std::string> samplers, channels;
    const auto animate = [&](size_t joint, const char* path, size_t keys) {
      channels.push_back(absl::StrFormat(R"({"sampler":%d,"target":{"node":%d,"path":"%s"}})",
                                         samplers.size(), joint, path));
      samplers.push_back(absl::StrFormat(R"({"input":%d,"output":%d})", times, keys));
    };
    for (size_t joint = 0; joint < bind_.size(); ++joint) {
      animate(joint, "translation", layout.Add(12 * frames, frames, "VEC3"));
      animate(joint, "rotation", layout.Add(16 * frames, frames, "VEC4"));
    }
    return absl::StrFormat(R"("animations":[{"name":"motion","samplers":[%s],"channels":[%s]}])",
                           absl::StrJoin(samplers, ","), absl::StrJoin(channels, ","));
  }

  files::OutputFile file_;
  std::vector<Corner> outline_;
  WireTracker tracker_;
  Tracks tracks_;
  std::vector<SectionPose> bind_;  // The first frame.
  float first_time_ = 0;
  float last_time_ = 0;
};

}  // namespace

WriterOr CreateGlbWriter(ExportTarget target) {
  SLINKY_ASSIGN_OR_RETURN(files::OutputFile scratch, files::OutputFile::Scratch(target.path));
  return std::make_unique<GlbWriter>(std::move(target), std::move(scratch));
}

}  // namespace slinky::exports
