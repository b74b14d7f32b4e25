#include "proto/export/mcap_file.h"

#include <zlib.h>
#include <zstd.h>

#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "proto/export/format_writer.h"

namespace slinky::exports {
namespace {

constexpr std::string_view kMagic = "\x89MCAP0\r\n";
// A reader that seeks unpacks one whole chunk, which at this size takes about a millisecond.
constexpr size_t kChunkBytes = 1 << 20;
constexpr uint32_t kNoCrc = 0;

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

// Schemas and channels are numbered from 1.
uint16_t IdOf(size_t index) { return static_cast<uint16_t>(index + 1); }

}  // namespace

McapFile::McapFile(files::OutputFile file, files::OutputFile scratch,
                   const std::vector<Channel>& channels, const Metadata& metadata)
    : file_(std::move(file)), chunk_indexes_(std::move(scratch)), tallies_(channels.size()) {
  std::map<std::string, uint16_t> schemas;
  for (size_t i = 0; i < channels.size(); ++i) {
    const auto& [topic, type, schema] = channels[i];
    if (schemas.emplace(type, IdOf(schemas.size())).second) {
      definitions_ += Record(Opcode::kSchema,
                             Pack(schemas[type]) + Sized(type) + Sized("protobuf") + Sized(schema));
    }
    definitions_ += Record(Opcode::kChannel, Pack(IdOf(i), schemas[type]) + Sized(topic) +
                                                 Sized("protobuf") + Sized(""));
  }
  schemas_ = schemas.size();
  file_.Write(kMagic);
  file_.Write(Record(Opcode::kHeader, Sized("") + Sized("slinky")));
  const std::string record = Record(
      Opcode::kMetadata, Sized(metadata.name) + Sized(Sized(metadata.key) + Sized(metadata.value)));
  metadata_index_ =
      Record(Opcode::kMetadataIndex,
             Pack<uint64_t, uint64_t>(file_.size(), record.size()) + Sized(metadata.name));
  file_.Write(record);
  file_.Write(definitions_);
}

absl::Status McapFile::Add(size_t channel, uint64_t time, const std::string& message) {
  if (messages_++ == 0) first_time_ = time;
  if (chunk_.empty()) chunk_time_ = time;
  last_time_ = time;
  Tally& tally = tallies_[channel];
  tally.index += Pack<uint64_t, uint64_t>(time, chunk_.size());
  const auto sequence = static_cast<uint32_t>(tally.messages++);
  chunk_ += Record(Opcode::kMessage, Pack(IdOf(channel), sequence, time, time) + message);
  return chunk_.size() < kChunkBytes ? file_.status() : EndChunk();
}

absl::Status McapFile::Finish() {
  if (!chunk_.empty()) SLINKY_RETURN_IF_ERROR(EndChunk());
  file_.Write(Record(Opcode::kDataEnd, Pack(kNoCrc)));
  const uint64_t summary = file_.size();
  file_.Write(definitions_);
  // The counts of messages, schemas, channels, attachments, metadata and chunks.
  const std::string counts = Pack(messages_, schemas_, static_cast<uint32_t>(tallies_.size()),
                                  uint32_t{0}, uint32_t{1}, chunks_);
  std::string by_channel;
  for (size_t i = 0; i < tallies_.size(); ++i) by_channel += Pack(IdOf(i), tallies_[i].messages);
  file_.Write(
      Record(Opcode::kStatistics, counts + Pack(first_time_, last_time_) + Sized(by_channel)));
  file_.Append(chunk_indexes_);
  file_.Write(metadata_index_);
  file_.Write(Record(Opcode::kFooter, Pack(summary, uint64_t{0}, kNoCrc)));
  file_.Write(kMagic);
  return file_.Commit();
}

absl::Status McapFile::EndChunk() {
  const uint64_t size = chunk_.size();
  std::string packed(ZSTD_compressBound(size), '\0');
  const uint64_t packed_size =
      ZSTD_compress(packed.data(), packed.size(), chunk_.data(), size, ZSTD_CLEVEL_DEFAULT);
  if (ZSTD_isError(packed_size) != 0) {
    return absl::InternalError(absl::StrCat("zstd: ", ZSTD_getErrorName(packed_size)));
  }
  packed.resize(packed_size);
  const uint32_t crc = crc32_z(0, reinterpret_cast<const Bytef*>(chunk_.data()), size);
  const std::string times = Pack(chunk_time_, last_time_);
  const std::string compression = Sized("zstd");
  const uint64_t start = file_.size();
  file_.Write(
      Record(Opcode::kChunk, times + Pack(size, crc) + compression + Pack(packed_size) + packed));
  const uint64_t end = file_.size();
  std::string offsets;
  for (size_t i = 0; i < tallies_.size(); ++i) {
    if (tallies_[i].index.empty()) continue;
    offsets += Pack(IdOf(i), file_.size());
    file_.Write(Record(Opcode::kMessageIndex, Pack(IdOf(i)) + Sized(tallies_[i].index)));
    tallies_[i].index.clear();
  }
  chunk_indexes_.Write(Record(Opcode::kChunkIndex, times + Pack(start, end - start) +
                                                       Sized(offsets) + Pack(file_.size() - end) +
                                                       compression + Pack(packed_size, size)));
  chunk_.clear();
  ++chunks_;
  return file_.status();
}

}  // namespace slinky::exports
