#include "server/store/nats/bucket.h"

#include <openssl/sha.h>

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/store/common.h"
#include "server/store/job_record.h"

namespace slinky::store::nats {
namespace {

constexpr char kOperation[] = "KV-Operation";

}  // namespace

std::string Digest(const std::string& text) {
  std::array<unsigned char, SHA256_DIGEST_LENGTH> hash;
  SHA256(reinterpret_cast<const unsigned char*>(text.data()), text.size(), hash.data());
  uint64_t bits = 0;
  for (int i = 0; i < 8; ++i) bits = bits << 8 | hash[i];
  return IdFromBits(bits);
}

bool IsId(const std::string& text) {
  return text.size() == kIdLength && std::all_of(text.begin(), text.end(), absl::ascii_isalnum);
}

absl::Status TooManyConflicts() {
  return absl::UnavailableError("NATS: other servers keep changing the same record; try again");
}

Bucket::Bucket(Client* client)
    : client_(*client),
      stream_("KV_" + client->options().prefix),
      root_("$KV." + client->options().prefix + "."),
      changes_root_(client->options().prefix + ".changed.") {}

absl::Status Bucket::Ensure() {
  const std::string jobs = root_ + "job.>";
  const std::string changes = changes_root_ + ">";
  jsRePublish republish{jobs.c_str(), changes.c_str(), false};
  jsStreamConfig config;
  jsStreamConfig_Init(&config);
  config.Name = stream_.c_str();
  config.MaxMsgsPerSubject = 2;
  config.AllowDirect = true;
  config.AllowRollup = true;
  config.RePublish = &republish;
  return client_.EnsureStream(config, root_ + ">");
}

absl::StatusOr<Entry> Bucket::Get(const std::string& key) {
  SLINKY_ASSIGN_OR_RETURN(auto message, client_.GetLast(stream_, root_ + key));
  if (!message) {
    SLINKY_ASSIGN_OR_RETURN(message, GetShadowed(key));
  }
  if (!message) return Entry{};
  if (!message->header(kOperation).empty()) return Entry{message->sequence()};
  return Entry{message->sequence(), std::string(message->data())};
}

absl::StatusOr<std::optional<Message>> Bucket::GetShadowed(const std::string& key) {
  uint64_t last = 0;
  while (true) {
    SLINKY_ASSIGN_OR_RETURN(const auto next, client_.GetNext(stream_, root_ + key, last + 1));
    if (!next) break;
    last = next->sequence();
  }
  if (last == 0) return std::nullopt;
  // The replica that answered may not know that it has been removed.
  return client_.GetFromLeader(stream_, last);
}

absl::StatusOr<Entry> Bucket::GetExpected(const std::string& key) {
  SLINKY_ASSIGN_OR_RETURN(Entry entry, Get(key));
  if (entry.revision != 0) return entry;
  if (const absl::Status barrier = Put("barrier", ""); !IsNoRoom(barrier)) {
    SLINKY_RETURN_IF_ERROR(barrier);
  }
  return Get(key);
}

absl::StatusOr<std::vector<std::string>> Bucket::Keys(const std::string& pattern) {
  SLINKY_ASSIGN_OR_RETURN(StreamState state, client_.GetState(stream_, root_ + pattern));
  for (std::string& subject : state.subjects) subject.erase(0, root_.size());
  return std::move(state.subjects);
}

absl::StatusOr<int64_t> Bucket::StoredBytes() {
  SLINKY_ASSIGN_OR_RETURN(const StreamState state, client_.GetState(stream_));
  return state.bytes;
}

absl::Status Bucket::Put(const std::string& key, const std::string& value) {
  return client_.Publish(root_ + key, value).status();
}

absl::StatusOr<uint64_t> Bucket::CompareAndSet(const std::string& key, uint64_t revision,
                                               const std::optional<std::string>& value) {
  Client::Headers headers;
  // A clustered NATS 2.9 checks a revision other than 0 before it replicates, so that two writes in
  // flight can both pass. It checks message ids in log order: each revision gets one successor.
  if (revision != 0) headers.emplace_back("Nats-Msg-Id", absl::StrCat("after-", revision));
  if (!value) headers.emplace_back(kOperation, "DEL");
  const absl::string_view bytes = value ? absl::string_view(*value) : "";
  headers.emplace_back("Nats-Expected-Last-Subject-Sequence", absl::StrCat(revision));
  SLINKY_ASSIGN_OR_RETURN(const uint64_t set, client_.Publish(root_ + key, bytes, headers));
  if (set != 0 || revision == 0) return set;
  headers.pop_back();
  return SetShadowed(key, revision, bytes, std::move(headers));
}

// The condition is that the whole bucket has not changed since the key was read.
absl::StatusOr<uint64_t> Bucket::SetShadowed(const std::string& key, uint64_t revision,
                                             absl::string_view value, Client::Headers headers) {
  SLINKY_ASSIGN_OR_RETURN(const StreamState state, client_.GetState(stream_));
  SLINKY_ASSIGN_OR_RETURN(const auto last, client_.GetLast(stream_, root_ + key));
  if (last) return 0;
  SLINKY_ASSIGN_OR_RETURN(const auto shadowed, GetShadowed(key));
  if (!shadowed || shadowed->sequence() != revision) return 0;
  headers.emplace_back("Nats-Expected-Last-Sequence", absl::StrCat(state.last_sequence));
  return client_.Publish(root_ + key, value, headers);
}

absl::Status Bucket::DropHistory(const std::string& key, uint64_t revision) {
  SLINKY_ASSIGN_OR_RETURN(const auto first, client_.GetNext(stream_, root_ + key, 1));
  if (!first || first->sequence() >= revision) return absl::OkStatus();
  return client_.Remove(stream_, first->sequence());
}

absl::Status Bucket::Forget(const std::string& key) {
  SLINKY_ASSIGN_OR_RETURN(const Entry entry, Get(key));
  if (entry.revision == 0) return absl::OkStatus();
  // The older value goes first, or it would become the key's value again.
  SLINKY_RETURN_IF_ERROR(DropHistory(key, entry.revision));
  return client_.Remove(stream_, entry.revision);
}

absl::StatusOr<std::unique_ptr<Subscription>> Bucket::WatchJobs(
    std::function<void(const std::string&, absl::string_view)> changed) {
  return client_.Subscribe(
      changes_root_ + "*", [this, changed = std::move(changed)](const Message& message) {
        changed(std::string(message.subject().substr(changes_root_.size())), message.data());
      });
}

}  // namespace slinky::store::nats
