// The container MCAP (https://mcap.dev/spec): indexed, with protobuf messages in zstd chunks.
#ifndef SLINKY_PROTO_EXPORT_MCAP_FILE_H_
#define SLINKY_PROTO_EXPORT_MCAP_FILE_H_

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "proto/files/output_file.h"

namespace slinky::exports {

class McapFile {
 public:
  struct Channel {
    std::string topic;
    std::string type;    // Such as "foxglove.SceneUpdate".
    std::string schema;  // A serialized FileDescriptorSet.
  };

  // A metadata record with one entry.
  struct Metadata {
    std::string name, key, value;
  };

  McapFile(files::OutputFile file, files::OutputFile scratch, const std::vector<Channel>& channels,
           const Metadata& metadata);

  // `channel` is an index into those given. `time` is in ns, and must not fall.
  absl::Status Add(size_t channel, uint64_t time, const std::string& message);
  absl::Status Finish();

 private:
  struct Tally {
    uint64_t messages = 0;
    std::string index;  // Of its messages in the open chunk.
  };

  absl::Status EndChunk();

  files::OutputFile file_;
  files::OutputFile chunk_indexes_;
  std::string definitions_;  // The records of the schemas and channels.
  uint16_t schemas_ = 0;
  std::string metadata_index_;
  std::vector<Tally> tallies_;  // By channel.
  std::string chunk_;
  uint64_t first_time_ = 0, chunk_time_ = 0, last_time_ = 0;
  uint64_t messages_ = 0;
  uint32_t chunks_ = 0;
};

}  // namespace slinky::exports

#endif  // SLINKY_PROTO_EXPORT_MCAP_FILE_H_
