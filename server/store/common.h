// The clock, the parsing and the errors that both back ends use.
#ifndef SLINKY_SERVER_STORE_COMMON_H_
#define SLINKY_SERVER_STORE_COMMON_H_

#include <chrono>
#include <cstdint>
#include <stop_token>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "google/protobuf/timestamp.pb.h"

namespace slinky::store {

google::protobuf::Timestamp Now();

// Since 1970.
int64_t Milliseconds(const google::protobuf::Timestamp& time);

// Sleeps, but no longer than until `stop`. Gives whether it slept the whole time.
bool Pause(std::chrono::milliseconds time, const std::stop_token& stop);

// How often to look for jobs that are past their retention.
std::chrono::milliseconds RetentionPeriod(std::chrono::milliseconds retention);

template <typename Message>
absl::StatusOr<Message> Parse(absl::string_view bytes) {
  Message message;
  if (message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return message;
  return absl::DataLossError("a stored " + message.GetTypeName() + " is damaged");
}

// A page token is the number of the last job on the page before. Gives the highest number if the
// token is empty.
absl::StatusOr<int64_t> ParsePageToken(const std::string& token);

absl::Status NoSuchJob(const std::string& id);
absl::Status NoSuchModel(const std::string& name, int version);
absl::Status NoSuchDataset(const std::string& id);
absl::Status NoSuchChunk(const std::string& id, int64_t index);
absl::Status NotEnded(const std::string& id);
absl::Status QueueFull(int64_t max_queued);
absl::Status OverQuota(int64_t quota_bytes);
// RESOURCE_EXHAUSTED because the disk or JetStream has no room, and not for a limit of ours.
absl::Status NoRoom(const std::string& message);
bool IsNoRoom(const absl::Status& status);
absl::Status DiskFull(const std::string& path);
absl::Status FolderInUse(const std::string& path);
absl::Status WrittenByNewerRelease(const std::string& what, int found, int known);

}  // namespace slinky::store

#endif  // SLINKY_SERVER_STORE_COMMON_H_
