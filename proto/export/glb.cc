// Exports to glTF with a joint a turn, and more wherever that does not follow the motion. That is
// known only after the last frame, so the frames wait on disk.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <utility>
#include <vector>

#include "core/status_macros.h"
#include "proto/export/format_writer.h"
#include "proto/export/glb_scene.h"
#include "proto/export/wire.h"

namespace slinky::exports {
namespace {

// How far the skin may be from a simulated node, in coil radii. On a toy Slinky that is 1 mm, half
// the wire's width, and less than the engines' own error on a motion of one diameter.
constexpr double kSkinTolerance = 0.03;
// The corners of a polygon with this many sides stand out by 0.2% of the radius: too little to see.
constexpr double kEdgesInTurn = 48;

// Most joints that are needed show in a sample of this many frames, which saves passes over all.
constexpr uint64_t kSampleFrames = 32;

// The wire in each frame, as floats in a scratch file.
class Reel {
 public:
  explicit Reel(files::OutputFile scratch) : scratch_(std::move(scratch)) {}

  void Add(double time, const Wire& wire) {
    floats_.clear();
    for (const Vector& node : wire.nodes) floats_.push_back(ToFloats(node));
    for (const Vector& width : wire.widths) floats_.push_back(ToFloats(width));
    scratch_.Write(Pack(time));
    scratch_.Write(BytesOf(floats_));
    ++frames_;
  }

  // Overwrites `wire`, and gives the frame's time.
  double Read(uint64_t frame, Wire& wire) {
    double time = 0;
    const size_t bytes = BytesOf(floats_).size();
    const uint64_t offset = frame * (sizeof(time) + bytes);
    scratch_.Read(offset, {reinterpret_cast<char*>(&time), sizeof(time)});
    scratch_.Read(offset + sizeof(time), {reinterpret_cast<char*>(floats_.data()), bytes});
    const size_t nodes = floats_.size() / 2;
    wire.nodes.resize(nodes);
    wire.widths.resize(nodes);
    for (size_t i = 0; i < nodes; ++i) {
      std::ranges::copy(floats_[i], wire.nodes[i].begin());
      std::ranges::copy(floats_[nodes + i], wire.widths[i].begin());
    }
    return time;
  }

  uint64_t frames() const { return frames_; }
  const absl::Status& status() const { return scratch_.status(); }

 private:
  files::OutputFile scratch_;
  std::vector<std::array<float, 3>> floats_;
  uint64_t frames_ = 0;
};

class GlbWriter : public FormatWriter {
 public:
  GlbWriter(ExportTarget target, files::OutputFile scratch)
      : file_(std::move(target.file)),
        path_(target.path),
        section_(target.scenario.section()),
        turns_(TurnsOf(target.scenario)),
        tolerance_(kSkinTolerance * target.scenario.slinky().radius()),
        view_(Upright(target.scenario, {0, -1, 0})),
        tracker_(target.scenario, view_),
        scenery_(std::move(target.scenery)),
        reel_(std::move(scratch)) {}

  absl::Status Add(const v1::Frame& frame) override {
    const Wire& wire = tracker_.Follow(frame);
    if (reel_.frames() == 0) {
      joints_ = FirstJoints(wire.nodes.size(), turns_);
      first_time_ = frame.time();
    }
    reel_.Add(frame.time(), wire);
    scenery_.Cover(frame);
    SLINKY_RETURN_IF_ERROR(CheckGlbSize(joints_.size(), reel_.frames()));
    return reel_.status();
  }

  absl::Status Finish() override {
    Wire bind;
    reel_.Read(0, bind);
    SLINKY_RETURN_IF_ERROR(reel_.status());
    uint64_t stride = 1 + reel_.frames() / kSampleFrames;
    while (true) {
      SLINKY_RETURN_IF_ERROR(CheckGlbSize(joints_.size(), reel_.frames()));
      const Skeleton skeleton(joints_, turns_, bind);
      SLINKY_ASSIGN_OR_RETURN(files::OutputFile scratch, files::OutputFile::Scratch(path_));
      KeyTracks keys(std::move(scratch), joints_.size() + ObstaclesAt(0, true).size());
      const std::vector<double> errors = Animate(skeleton, stride, keys);
      SLINKY_RETURN_IF_ERROR(reel_.status());
      joints_ = skeleton.Bisected(errors, tolerance_);
      if (joints_.size() > skeleton.joints().size() || std::exchange(stride, 1) > 1) continue;
      const double edges = static_cast<double>(bind.nodes.size() - 1);
      const auto parts =
          static_cast<size_t>(std::max(1.0, std::ceil(kEdgesInTurn * turns_ / edges)));
      const Tube tube = Sweep(section_, Refined(bind, parts));
      const GlbScene scene{skeleton, tube,
                           parts,    std::ranges::max(errors),
                           scenery_, ObstaclesAt(first_time_, false)};
      SLINKY_RETURN_IF_ERROR(WriteGlb(scene, keys, file_));
      return file_.Commit();
    }
  }

 private:
  std::vector<Placement> ObstaclesAt(double time, bool only_moving) const {
    std::vector<Placement> placements;
    for (size_t i = 0; i < scenery_.size(); ++i) {
      if (scenery_.Moves(i) || !only_moving)
        placements.push_back(scenery_.PlacementAt(i, time, view_));
    }
    return placements;
  }

  // Poses the skeleton for every `stride`th frame, and gives the skin's error in each span.
  std::vector<double> Animate(const Skeleton& skeleton, uint64_t stride, KeyTracks& keys) {
    Wire wire;
    std::vector<double> errors(skeleton.joints().size() - 1);
    for (uint64_t frame = 0; frame < reel_.frames(); frame += stride) {
      const double time = reel_.Read(frame, wire);
      std::vector<Placement> pose = skeleton.Pose(wire);
      skeleton.MeasureErrors(wire, pose, errors);
      std::ranges::copy(ObstaclesAt(time, true), std::back_inserter(pose));
      keys.Add(time - first_time_, pose);
    }
    return errors;
  }

  files::OutputFile file_;
  std::filesystem::path path_;
  v1::Section section_;
  double turns_;      // 0 for a rod.
  double tolerance_;  // In m.
  Quaternion view_;
  WireTracker tracker_;
  Scenery scenery_;
  Reel reel_;
  std::vector<size_t> joints_;
  double first_time_ = 0;
};

}  // namespace

WriterOr CreateGlbWriter(ExportTarget target) {
  SLINKY_ASSIGN_OR_RETURN(files::OutputFile scratch, files::OutputFile::Scratch(target.path));
  return std::make_unique<GlbWriter>(std::move(target), std::move(scratch));
}

}  // namespace slinky::exports
