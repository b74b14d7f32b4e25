// A ParaView collection: NAME.pvd lists one VTK PolyData file for each frame, in NAME_frames/.
// Obstacles are a second part of each time step.
#include <cerrno>
#include <cstdint>
#include <numeric>
#include <random>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "core/status_macros.h"
#include "core/text/number.h"
#include "proto/export/format_writer.h"
#include "proto/export/wire.h"

namespace slinky::exports {
namespace {

namespace fs = std::filesystem;

std::string XmlAttribute(const std::string& text) {
  return absl::StrReplaceAll(
      text, {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}, {"\n", "&#10;"}});
}

// The arrays of one file, which follow its XML as raw bytes.
class AppendedData {
 public:
  // Gives the element that refers to the array.
  std::string Add(const char* name, const char* type, int components, std::string_view bytes,
                  const char* more = "") {
    std::string element = absl::StrFormat(
        R"(<DataArray Name="%s" type="%s" NumberOfComponents="%d"%s format="appended" offset="%d"/>)",
        name, type, components, more, bytes_.size());
    bytes_.append(Pack<uint64_t>(bytes.size())).append(bytes);
    return element;
  }

  const std::string& bytes() const { return bytes_; }

 private:
  std::string bytes_;
};

// `piece` refers to `data`.
std::string PolyData(const std::string& field_data, const std::string& piece,
                     const AppendedData& data) {
  return absl::StrCat(
      "<?xml version=\"1.0\"?>\n"
      R"(<VTKFile type="PolyData" version="1.0" byte_order="LittleEndian" header_type="UInt64">)"
      "\n<PolyData>\n<FieldData>",
      field_data, "</FieldData>\n", piece,
      "</Piece>\n</PolyData>\n<AppendedData encoding=\"raw\">\n_", data.bytes(),
      "\n</AppendedData>\n</VTKFile>\n");
}

std::string WireFile(const v1::Frame& frame, const Wire& wire) {
  const int nodes = frame.nodes_size() / 3;
  std::vector<int32_t> line(wire.nodes.size());
  std::iota(line.begin(), line.end(), 0);
  line.back() %= nodes;  // A closed rod returns to its first node.
  std::vector<float> along;
  std::vector<std::array<float, 3>> normals;
  for (int i = 0; i < nodes; ++i) {
    along.push_back(static_cast<float>(i) / static_cast<float>(line.size() - 1));
    normals.push_back(ToFloats(Rotate(wire.SectionAt(i).orientation, {0, 0, 1})));
  }
  AppendedData data;
  const std::string time =
      data.Add("TimeValue", "Float64", 1, Pack(frame.time()), R"( NumberOfTuples="1")");
  std::string xml = absl::StrFormat("<Piece NumberOfPoints=\"%d\" NumberOfLines=\"1\">\n", nodes);
  xml += R"(<PointData Scalars="along" Normals="thickness_direction">)";
  xml += data.Add("along", "Float32", 1, BytesOf(along));
  xml += data.Add("thickness_direction", "Float32", 3, BytesOf(normals));
  const auto add_if_given = [&](const char* name, int width, const auto& numbers) {
    if (numbers.size() == width * nodes) xml += data.Add(name, "Float64", width, BytesOf(numbers));
  };
  add_if_given("velocity", 3, frame.node_velocities());
  add_if_given("force", 3, frame.wire_forces());
  add_if_given("moment", 3, frame.wire_moments());
  add_if_given("stress", 1, frame.stress());
  xml += "</PointData>\n<Points>" + data.Add("Points", "Float64", 3, BytesOf(frame.nodes()));
  xml += "</Points>\n<Lines>" + data.Add("connectivity", "Int32", 1, BytesOf(line));
  xml += data.Add("offsets", "Int32", 1, Pack<int32_t>(line.size()));
  return PolyData(time, xml + "</Lines>\n", data);
}

std::string ObstacleFile(const Scenery& scenery, double time) {
  std::vector<Vector> points;
  std::vector<int32_t> owners, corners, ends;
  for (size_t i = 0; i < scenery.size(); ++i) {
    const Mesh mesh = scenery.MeshOf(i);
    const Placement placement = scenery.PlacementAt(i, time);
    for (const uint32_t index : mesh.indices) {
      corners.push_back(static_cast<int32_t>(points.size() + index));
      if (corners.size() % 3 == 0) ends.push_back(static_cast<int32_t>(corners.size()));
    }
    for (const Vector& position : mesh.positions) points.push_back(placement.ToWorld(position));
    owners.resize(points.size(), static_cast<int32_t>(i));
  }
  AppendedData data;
  std::string xml = absl::StrFormat("<Piece NumberOfPoints=\"%d\" NumberOfPolys=\"%d\">\n",
                                    points.size(), ends.size());
  xml += "<PointData>" + data.Add("obstacle", "Int32", 1, BytesOf(owners));
  xml += "</PointData>\n<Points>" + data.Add("Points", "Float64", 3, BytesOf(points));
  xml += "</Points>\n<Polys>" + data.Add("connectivity", "Int32", 1, BytesOf(corners));
  xml += data.Add("offsets", "Int32", 1, BytesOf(ends));
  return PolyData("", xml + "</Polys>\n", data);
}

// An earlier export is replaced, but nothing else is.
absl::Status CheckReplaceable(const fs::path& folder) {
  std::error_code error;
  if (!fs::exists(fs::symlink_status(folder, error))) return absl::OkStatus();
  bool ours = fs::is_directory(fs::symlink_status(folder, error));
  for (fs::directory_iterator entry(folder, error); ours && entry != fs::end(entry);
       entry.increment(error)) {
    ours = entry->path().filename().string().starts_with("frame_") &&
           entry->path().extension() == ".vtp" && entry->is_regular_file(error);
  }
  if (ours && !error) return absl::OkStatus();
  return absl::AlreadyExistsError(
      folder.string() + " holds more than an earlier export; move it, or choose another name");
}

class PvdWriter : public FormatWriter {
 public:
  PvdWriter(ExportTarget target, fs::path folder, fs::path unfinished)
      : file_(std::move(target.file)),
        tracker_(target.scenario, kNoRotation),
        scenery_(std::move(target.scenery)),
        folder_(std::move(folder)),
        unfinished_(std::move(unfinished)) {
    file_.Write("<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n");
    file_.Write("<Collection>\n");
  }

  ~PvdWriter() override {
    std::error_code ignored;
    fs::remove_all(unfinished_, ignored);
  }

  absl::Status Add(const v1::Frame& frame) override {
    const std::string name = absl::StrFormat("frame_%06d.vtp", frame.index());
    List(frame.time(), 0, name);
    if (scenery_.Cover(frame) || scenery_.AnyMoves()) {
      obstacles_name_ = absl::StrFormat("frame_%06d_obstacles.vtp", frame.index());
      SLINKY_RETURN_IF_ERROR(
          files::WriteFile(unfinished_ / obstacles_name_, ObstacleFile(scenery_, frame.time())));
    }
    if (scenery_.size() > 0) List(frame.time(), 1, obstacles_name_);
    SLINKY_RETURN_IF_ERROR(file_.status());
    return files::WriteFile(unfinished_ / name, WireFile(frame, tracker_.Follow(frame)));
  }

  // The new folder takes the old one's place, and gives it back if the list cannot be written.
  absl::Status Finish() override {
    file_.Write("</Collection>\n</VTKFile>\n");
    SLINKY_RETURN_IF_ERROR(CheckReplaceable(folder_));
    const fs::path old = unfinished_.string() + ".old";
    std::error_code ignored, error;
    fs::rename(folder_, old, ignored);
    fs::rename(unfinished_, folder_, error);
    absl::Status status =
        error ? absl::ErrnoToStatus(error.value(), "cannot write " + folder_.string())
              : file_.Commit();
    if (!status.ok()) {
      if (!error) fs::rename(folder_, unfinished_, ignored);
      fs::rename(old, folder_, ignored);
    }
    fs::remove_all(old, ignored);
    return status;
  }

 private:
  void List(double time, int part, const std::string& name) {
    file_.Write(absl::StrFormat("<DataSet timestep=\"%s\" part=\"%d\" file=\"%s/%s\"/>\n",
                                text::FormatNumber(time), part, XmlAttribute(folder_.filename()),
                                name));
  }

  files::OutputFile file_;
  WireTracker tracker_;
  Scenery scenery_;
  std::string obstacles_name_;  // Of the newest file, which serves until they change.
  fs::path folder_;
  fs::path unfinished_;
};

}  // namespace

WriterOr CreatePvdWriter(ExportTarget target) {
  if (target.path == "-") {
    return absl::InvalidArgumentError("a .pvd comes with a folder, so it needs a file's name");
  }
  const fs::path parent = target.path.parent_path();
  const fs::path folder = parent / (target.path.stem().string() + "_frames");
  SLINKY_RETURN_IF_ERROR(CheckReplaceable(folder));
  const fs::path unfinished = parent / absl::StrCat(".slinky-", absl::Hex(std::random_device()()));
  if (std::error_code error; !fs::create_directory(unfinished, error)) {
    return absl::ErrnoToStatus(error ? error.value() : EEXIST, "cannot write " + folder.string());
  }
  return std::make_unique<PvdWriter>(std::move(target), folder, unfinished);
}

}  // namespace slinky::exports
