// Exports to MCAP: the frames as they are, and a scene that Foxglove's 3D panel draws.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <set>

#include "core/status_macros.h"
#include "google/protobuf/descriptor.pb.h"
#include "proto/export/format_writer.h"
#include "proto/export/foxglove.h"
#include "proto/export/mcap_file.h"
#include "proto/export/wire.h"
#include "proto/files/scenario_file.h"

namespace slinky::exports {
namespace {

constexpr size_t kFrameChannel = 0, kSceneChannel = 1, kObstacleChannel = 2;
// The scene's points are rounded to a power of two that is at most this share of the wire's
// thickness. Nobody can see that, and the zero bits that it leaves halve the file.
constexpr double kGrain = 1.0 / 512;

// Adds a file after all that it imports.
void AddWithImports(const google::protobuf::FileDescriptor& file, std::set<std::string>& added,
                    google::protobuf::FileDescriptorSet& files) {
  if (!added.insert(file.name()).second) return;
  for (int i = 0; i < file.dependency_count(); ++i) {
    AddWithImports(*file.dependency(i), added, files);
  }
  file.CopyTo(files.add_file());
}

std::vector<McapFile::Channel> Channels(bool obstacles) {
  std::set<std::string> added;
  google::protobuf::FileDescriptorSet files;
  AddWithImports(*v1::Frame::descriptor()->file(), added, files);
  const std::string scene(SceneUpdateSchema());
  std::vector<McapFile::Channel> channels = {
      {"/slinky/frame", v1::Frame::descriptor()->full_name(), files.SerializeAsString()},
      {"/slinky/scene", "foxglove.SceneUpdate", scene}};
  if (obstacles) channels.push_back({"/slinky/obstacles", "foxglove.SceneUpdate", scene});
  return channels;
}

class McapWriter : public FormatWriter {
 public:
  McapWriter(ExportTarget target, files::OutputFile scratch)
      : file_(std::move(target.file), std::move(scratch), Channels(target.scenery.size() > 0),
              {"scenario", "yaml", files::ToYaml(target.scenario)}),
        scenery_(std::move(target.scenery)),
        nodes_(target.nodes),
        closed_(target.scenario.rod().closed()),
        view_{.orientation = Upright(target.scenario, {0, 0, -1})},
        width_(WidthOf(target.scenario.section())),
        grain_(std::exp2(std::floor(std::log2(kGrain * ThicknessOf(target.scenario.section()))))) {}

  absl::Status Add(const v1::Frame& frame) override {
    const uint64_t time = std::llround(frame.time() * 1e9);
    v1::Frame kept = frame;
    if (!nodes_) {
      kept.clear_nodes();
      kept.clear_width_directions();
    }
    SLINKY_RETURN_IF_ERROR(file_.Add(kFrameChannel, time, kept.SerializeAsString()));
    std::vector<Vector> points(frame.nodes_size() / 3);
    for (int i = 0; i < frame.nodes_size(); ++i) {
      points[i / 3][i % 3] = grain_ * std::nearbyint(frame.nodes(i) / grain_);
    }
    if (closed_) points.push_back(points[0]);
    SLINKY_RETURN_IF_ERROR(
        file_.Add(kSceneChannel, time, LineUpdate(time, "wire", view_, points, width_)));
    // A reader that seeks shows the last message of each topic, so each has all the obstacles.
    if (!scenery_.Cover(frame) && !scenery_.AnyMoves()) return absl::OkStatus();
    std::string update;
    for (size_t i = 0; i < scenery_.size(); ++i) {
      update += MeshUpdate(time, scenery_.NameOf(i),
                           scenery_.PlacementAt(i, frame.time(), view_.orientation),
                           scenery_.MeshOf(i), scenery_.Encloses(i));
    }
    return file_.Add(kObstacleChannel, time, update);
  }

  absl::Status Finish() override { return file_.Finish(); }

 private:
  McapFile file_;
  Scenery scenery_;
  bool nodes_;
  bool closed_;
  Placement view_;
  double width_;
  double grain_;
};

}  // namespace

WriterOr CreateMcapWriter(ExportTarget target) {
  SLINKY_ASSIGN_OR_RETURN(files::OutputFile scratch, files::OutputFile::Scratch(target.path));
  return std::make_unique<McapWriter>(std::move(target), std::move(scratch));
}

}  // namespace slinky::exports
