#include "server/store/common.h"

#include <algorithm>
#include <condition_variable>
#include <limits>
#include <mutex>

#include "absl/strings/cord.h"
#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "proto/convert/status.h"
#include "server/store/store.h"

namespace slinky::store {
namespace {

// Payloads that tell some errors from others of their code.
constexpr char kNoRoom[] = "slinky.store/no-room";
constexpr char kInUse[] = "slinky.store/in-use";

absl::Status Marked(const char* mark, absl::Status status) {
  status.SetPayload(mark, {});
  return status;
}

std::string Quote(const std::string& text) {
  return absl::StrCat("\"", absl::CHexEscape(text.substr(0, 80)), "\"");
}

}  // namespace

google::protobuf::Timestamp Now() {
  const std::chrono::nanoseconds time = std::chrono::system_clock::now().time_since_epoch();
  google::protobuf::Timestamp now;
  now.set_seconds(time.count() / std::nano::den);
  now.set_nanos(static_cast<int32_t>(time.count() % std::nano::den));
  return now;
}

int64_t Milliseconds(const google::protobuf::Timestamp& time) {
  return time.seconds() * 1000 + time.nanos() / 1'000'000;
}

bool Pause(std::chrono::milliseconds time, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, time, [] { return false; });
  return !stop.stop_requested();
}

std::chrono::milliseconds RetentionPeriod(std::chrono::milliseconds retention) {
  return std::clamp<std::chrono::milliseconds>(retention / 10, std::chrono::milliseconds(50),
                                               std::chrono::minutes(10));
}

absl::StatusOr<int64_t> ParsePageToken(const std::string& token) {
  int64_t number = std::numeric_limits<int64_t>::max();
  if (token.empty() || (absl::SimpleAtoi(token, &number) && number > 0)) return number;
  return absl::InvalidArgumentError(absl::StrCat(
      "page_token: ", Quote(token), " is not a token; pass the last page's next_page_token"));
}

absl::Status NoSuchJob(const std::string& id) {
  return absl::NotFoundError(absl::StrCat("there is no job ", Quote(id)));
}

absl::Status NoSuchModel(const std::string& name, int version) {
  return absl::NotFoundError(absl::StrCat(
      "there is no model ", Quote(version == 0 ? name : absl::StrCat(name, "@", version))));
}

absl::Status NoSuchDataset(const std::string& id) {
  return absl::NotFoundError(absl::StrCat("there is no data set ", Quote(id)));
}

absl::Status NoSuchChunk(const std::string& id, int64_t index) {
  return absl::NotFoundError(absl::StrCat("there is no chunk ", index, " of data set ", Quote(id)));
}

absl::Status NotEnded(const std::string& id) {
  return absl::FailedPreconditionError(
      absl::StrCat("job ", id, " has not ended; cancel it or wait for it first"));
}

absl::Status QueueFull(int64_t max_queued) {
  return convert::MarkQueueFull(absl::ResourceExhaustedError(
      absl::StrCat("the queue is full, with ", max_queued, " jobs waiting; try again later")));
}

absl::Status OverQuota(int64_t quota_bytes) {
  return absl::ResourceExhaustedError(
      absl::StrCat("the storage quota of ", quota_bytes,
                   " bytes is used up; delete jobs or models, or raise the server's quota"));
}

absl::Status NoRoom(const std::string& message) {
  return Marked(kNoRoom, absl::ResourceExhaustedError(message));
}

bool IsNoRoom(const absl::Status& status) { return status.GetPayload(kNoRoom).has_value(); }

absl::Status DiskFull(const std::string& path) {
  return NoRoom("the disk that holds " + path + " is full; delete jobs or free some space");
}

absl::Status FolderInUse(const std::string& path) {
  return Marked(kInUse, absl::FailedPreconditionError(absl::StrCat(
                            "the data folder ", path,
                            " is in use by another server; stop that one, or use another folder")));
}

bool IsFolderInUse(const absl::Status& status) { return status.GetPayload(kInUse).has_value(); }

absl::Status WrittenByNewerRelease(const std::string& what, int found, int known) {
  return absl::FailedPreconditionError(
      absl::StrCat(what, " was written by a newer release (format ", found,
                   "; this one reads up to ", known, "); upgrade slinkyd"));
}

}  // namespace slinky::store
