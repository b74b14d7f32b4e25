// A ParaView collection: NAME.pvd lists one VTK PolyData file for each frame, in NAME_frames/.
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

std::string PolyData(const v1::Frame& frame, const Wire& wire) {
  std::vector<int32_t> line(wire.nodes.size());
  std::iota(line.begin(), line.end(), 0);
  std::vector<float> along, normals;
  for (size_t i = 0; i < wire.nodes.size(); ++i) {
    along.push_back(static_cast<float>(i) / static_cast<float>(wire.nodes.size() - 1));
    for (double x : Rotate(wire.SectionAt(i).orientation, {0, 0, 1}))
      normals.push_back(static_cast<float>(x));
  }
  AppendedData data;
  std::string xml =
      "<?xml version=\"1.0\"?>\n"
      R"(<VTKFile type="PolyData" version="1.0" byte_order="LittleEndian" header_type="UInt64">)"
      "\n<PolyData>\n<FieldData>";
  xml += data.Add("TimeValue", "Float64", 1, Pack(frame.time()), R"( NumberOfTuples="1")");
  absl::StrAppendFormat(&xml, "</FieldData>\n<Piece NumberOfPoints=\"%d\" NumberOfLines=\"1\">\n",
                        wire.nodes.size());
  xml += R"(<PointData Scalars="along" Normals="thickness_direction">)";
  xml += data.Add("along", "Float32", 1, BytesOf(along));
  xml += data.Add("thickness_direction", "Float32", 3, BytesOf(normals));
  xml += "</PointData>\n<Points>" + data.Add("Points", "Float64", 3, BytesOf(frame.nodes()));
  xml += "</Points>\n<Lines>" + data.Add("connectivity", "Int32", 1, BytesOf(line));
  xml += data.Add("offsets", "Int32", 1, Pack<int32_t>(line.size()));
  return absl::StrCat(xml, "</Lines>\n</Piece>\n</PolyData>\n<AppendedData encoding=\"raw\">\n_",
                      data.bytes(), "\n</AppendedData>\n</VTKFile>\n");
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
    file_.Write(absl::StrFormat("<DataSet timestep=\"%s\" file=\"%s/%s\"/>\n",
                                text::FormatNumber(frame.time()), XmlAttribute(folder_.filename()),
                                name));
    SLINKY_RETURN_IF_ERROR(file_.status());
    return files::WriteFile(unfinished_ / name, PolyData(frame, tracker_.Follow(frame)));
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
  files::OutputFile file_;
  WireTracker tracker_;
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
