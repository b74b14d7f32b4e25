// An indexed MCAP file (https://mcap.dev/spec) with two topics: the frames as they are, and the
// wire as a scene that Foxglove's 3D panel draws.
#include <zlib.h>

#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/status_macros.h"
#include "google/protobuf/descriptor.pb.h"
#include "proto/export/format_writer.h"
#include "proto/export/wire.h"
#include "proto/files/scenario_file.h"

namespace slinky::exports {
namespace {

constexpr std::string_view kMagic = "\x89MCAP0\r\n";
constexpr size_t kChunkBytes = 1 << 20;
constexpr uint64_t kNanoseconds = 1'000'000'000;
// Each channel has the schema of the same number.
constexpr uint16_t kFrameChannel = 1, kSceneChannel = 2, kChannels = 2;

enum class Opcode : uint8_t {
  kHeader = 0x01,
  kFooter = 0x02,
  kSchema = 0x03,
  kChannel = 0x04,
  kMessage = 0x05,
  kChunk = 0x06,
  kMessageIndex = 0x07,
  kChunkIndex = 0x08,
  kStatistics = 0x0B,
  kMetadata = 0x0C,
  kMetadataIndex = 0x0D,
  kDataEnd = 0x0F,
};

std::string Record(Opcode opcode, const std::string& content) {
  return Pack<Opcode, uint64_t>(opcode, content.size()) + content;
}

// A string, an array or a map.
std::string Sized(const std::string& bytes) { return Pack<uint32_t>(bytes.size()) + bytes; }

// The part of foxglove.SceneUpdate that is used here.
std::string SceneSchema() {
  const auto object = [](const std::string& properties) {
    return absl::StrCat(R"({"type":"object","properties":{)", properties, "}}");
  };
  const auto array = [](const std::string& items) {
    return absl::StrCat(R"({"type":"array","items":)", items, "}");
  };
  const auto numbers = [&](std::string_view letters) {
    std::string properties;
    for (const char name : letters)
      absl::StrAppendFormat(&properties, R"(,"%c":{"type":"number"})", name);
    return object(properties.substr(1));
  };
  const std::string line = object(absl::StrCat(
      R"("type":{"type":"integer"},"thickness":{"type":"number"},)",
      R"("scale_invariant":{"type":"boolean"},"color":)", numbers("rgba"), R"(,"pose":)",
      object(absl::StrCat(R"("position":)", numbers("xyz"), R"(,"orientation":)", numbers("xyzw"))),
      R"(,"points":)", array(numbers("xyz"))));
  return object(
      R"("entities":)" +
      array(object(absl::StrCat(
          R"("timestamp":)", object(R"("sec":{"type":"integer"},"nsec":{"type":"integer"})"),
          R"(,"frame_id":{"type":"string"},"id":{"type":"string"},"lines":)", array(line)))));
}

std::string SchemasAndChannels() {
  google::protobuf::FileDescriptorSet files;
  v1::Frame::descriptor()->file()->CopyTo(files.add_file());
  return Record(Opcode::kSchema, Pack(kFrameChannel) + Sized(v1::Frame::descriptor()->full_name()) +
                                     Sized("protobuf") + Sized(files.SerializeAsString())) +
         Record(Opcode::kSchema, Pack(kSceneChannel) + Sized("foxglove.SceneUpdate") +
                                     Sized("jsonschema") + Sized(SceneSchema())) +
         Record(Opcode::kChannel, Pack(kFrameChannel, kFrameChannel) + Sized("/slinky/frame") +
                                      Sized("protobuf") + Sized("")) +
         Record(Opcode::kChannel, Pack(kSceneChannel, kSceneChannel) + Sized("/slinky/scene") +
                                      Sized("json") + Sized(""));
}

class McapWriter : public FormatWriter {
 public:
  McapWriter(ExportTarget target, files::OutputFile scratch)
      : file_(std::move(target.file)),
        chunk_indexes_(std::move(scratch)),
        nodes_(target.nodes),
        upright_(Upright(target.scenario, {0, 0, -1})),
        thickness_(WidthOf(target.scenario.section())) {
    file_.Write(kMagic);
    file_.Write(Record(Opcode::kHeader, Sized("") + Sized("slinky")));
    const std::string metadata =
        Record(Opcode::kMetadata,
               Sized("scenario") + Sized(Sized("yaml") + Sized(files::ToYaml(target.scenario))));
    metadata_index_ =
        Record(Opcode::kMetadataIndex,
               Pack<uint64_t, uint64_t>(file_.size(), metadata.size()) + Sized("scenario"));
    file_.Write(metadata);
    file_.Write(SchemasAndChannels());
  }

  absl::Status Add(const v1::Frame& frame) override {
    last_time_ = std::llround(frame.time() * kNanoseconds);
    if (frames_ == 0) first_time_ = last_time_;
    if (chunk_.empty()) chunk_time_ = last_time_;
    v1::Frame kept = frame;
    if (!nodes_) kept.clear_nodes();
    AddMessage(kFrameChannel, kept.SerializeAsString());
    AddMessage(kSceneChannel, Scene(frame));
    ++frames_;
    if (chunk_.size() >= kChunkBytes) EndChunk();
    return file_.status();
  }

  absl::Status Finish() override {
    if (!chunk_.empty()) EndChunk();
    file_.Write(Record(Opcode::kDataEnd, Pack(kNoCrc)));
    const uint64_t summary = file_.size();
    file_.Write(SchemasAndChannels());
    // The counts of messages, schemas, channels, attachments, metadata and chunks.
    const std::string counts = Pack(kChannels * frames_, kChannels, uint32_t{kChannels},
                                    uint32_t{0}, uint32_t{1}, chunks_);
    file_.Write(Record(Opcode::kStatistics,
                       counts + Pack(first_time_, last_time_) +
                           Sized(Pack(kFrameChannel, frames_, kSceneChannel, frames_))));
    file_.Append(chunk_indexes_);
    file_.Write(metadata_index_);
    file_.Write(Record(Opcode::kFooter, Pack(summary, uint64_t{0}, kNoCrc)));
    file_.Write(kMagic);
    return file_.Commit();
  }

 private:
  static constexpr uint32_t kNoCrc = 0;

  std::string Scene(const v1::Frame& frame) const {
    std::string json = absl::StrFormat(
        R"({"entities":[{"timestamp":{"sec":%d,"nsec":%d},"frame_id":"world","id":"wire","lines":[)"
        R"({"type":0,"thickness":%g,"scale_invariant":false,"color":{"r":0.3,"g":0.6,"b":1,"a":1},)"
        R"("pose":{"position":{"x":0,"y":0,"z":0},)"
        R"("orientation":{"x":%.9g,"y":%.9g,"z":%.9g,"w":%.9g}},"points":[)",
        last_time_ / kNanoseconds, last_time_ % kNanoseconds, thickness_, upright_[0], upright_[1],
        upright_[2], upright_[3]);
    constexpr std::array<const char*, 3> kKeys = {R"({"x":)", R"(,"y":)", R"(,"z":)"};
    std::array<char, 32> text;
    for (int i = 0; i < frame.nodes_size(); ++i) {
      const auto number = static_cast<float>(frame.nodes(i));
      json.append(kKeys[i % 3]);
      json.append(text.data(), std::to_chars(text.data(), text.data() + text.size(), number).ptr);
      if (i % 3 == 2) json.append("},");
    }
    json.pop_back();
    return json + "]}]}]}";
  }

  void AddMessage(uint16_t channel, const std::string& data) {
    message_indexes_[channel - 1] += Pack<uint64_t, uint64_t>(last_time_, chunk_.size());
    chunk_ += Record(Opcode::kMessage,
                     Pack(channel, static_cast<uint32_t>(frames_), last_time_, last_time_) + data);
  }

  void EndChunk() {
    const uint64_t start = file_.size(), size = chunk_.size();
    const uint32_t crc = crc32_z(0, reinterpret_cast<const Bytef*>(chunk_.data()), size);
    const std::string times = Pack(chunk_time_, last_time_);
    const std::string no_compression = Sized("");
    file_.Write(
        Record(Opcode::kChunk, times + Pack(size, crc) + no_compression + Pack(size) + chunk_));
    const uint64_t end = file_.size();
    std::string offsets;
    for (uint16_t channel = 1; channel <= kChannels; ++channel) {
      offsets += Pack(channel, file_.size());
      file_.Write(
          Record(Opcode::kMessageIndex, Pack(channel) + Sized(message_indexes_[channel - 1])));
    }
    chunk_indexes_.Write(Record(Opcode::kChunkIndex, times + Pack(start, end - start) +
                                                         Sized(offsets) + Pack(file_.size() - end) +
                                                         no_compression + Pack(size, size)));
    chunk_.clear();
    message_indexes_ = {};
    ++chunks_;
  }

  files::OutputFile file_;
  files::OutputFile chunk_indexes_;
  bool nodes_;
  Quaternion upright_;
  double thickness_;
  std::string metadata_index_;
  std::string chunk_;
  std::array<std::string, kChannels> message_indexes_;
  // In ns.
  uint64_t first_time_ = 0, chunk_time_ = 0, last_time_ = 0;
  uint64_t frames_ = 0;
  uint32_t chunks_ = 0;
};

}  // namespace

WriterOr CreateMcapWriter(ExportTarget target) {
  SLINKY_ASSIGN_OR_RETURN(files::OutputFile scratch, files::OutputFile::Scratch(target.path));
  return std::make_unique<McapWriter>(std::move(target), std::move(scratch));
}

}  // namespace slinky::exports
