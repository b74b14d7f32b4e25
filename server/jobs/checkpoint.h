// What the store keeps of a simulation besides its frames.
#ifndef SLINKY_SERVER_JOBS_CHECKPOINT_H_
#define SLINKY_SERVER_JOBS_CHECKPOINT_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/statusor.h"
#include "core/base/archive.h"

namespace slinky::server {

struct Checkpoint {
  static constexpr uint32_t kVersion = 1;

  // The first frame that is still to be made. At 0 the state is another job's, to continue from.
  int64_t next_frame = 0;
  // From Engine::Save.
  std::string_view state;

  std::string Serialize() const {
    ArchiveWriter archive;
    archive.Put(kVersion);
    archive.Put(next_frame);
    archive.PutString(state);
    return std::move(archive).Finish();
  }

  // The result points into `bytes`.
  static absl::StatusOr<Checkpoint> Parse(std::string_view bytes) {
    ArchiveReader archive(bytes);
    const auto version = archive.Get<uint32_t>();
    const Checkpoint checkpoint{.next_frame = archive.Get<int64_t>(), .state = archive.GetString()};
    if (version > kVersion) {
      return absl::DataLossError("the job's checkpoint is from a newer release; upgrade slinkyd");
    }
    if (version > 0 && archive.ok() && checkpoint.next_frame >= 0) return checkpoint;
    return absl::DataLossError("the job's checkpoint is damaged");
  }
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_JOBS_CHECKPOINT_H_
