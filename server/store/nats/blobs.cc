#include "server/store/nats/blobs.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/store/common.h"

namespace slinky::store::nats {
namespace {

constexpr int64_t kMaxChunkBytes = 512 << 10;
// This many extents of one level are folded into one of the next.
constexpr int kFanOut = 32;

}  // namespace

Blobs::Blobs(Client* client)
    : client_(*client),
      stream_(client->options().prefix + "_data"),
      root_(client->options().prefix + ".data.") {}

absl::Status Blobs::Ensure() {
  jsStreamConfig config;
  jsStreamConfig_Init(&config);
  config.Name = stream_.c_str();
  config.AllowDirect = true;
  return client_.EnsureStream(config, root_ + ">");
}

absl::StatusOr<int64_t> Blobs::StoredBytes() {
  SLINKY_ASSIGN_OR_RETURN(const StreamState state, client_.GetState(stream_));
  return state.bytes;
}

absl::StatusOr<Blob> Blobs::Write(const std::string& owner, absl::string_view bytes,
                                  size_t max_inline) {
  Blob blob;
  if (bytes.size() <= max_inline) {
    blob.set_content(std::string(bytes));
    return blob;
  }
  const auto step = static_cast<size_t>(std::min(kMaxChunkBytes, client_.max_payload() / 2));
  for (size_t at = 0; at < bytes.size(); at += step) {
    const absl::StatusOr<uint64_t> sequence =
        client_.Publish(root_ + owner, bytes.substr(at, step));
    if (IsNoRoom(sequence.status())) Remove(blob).IgnoreError();
    SLINKY_RETURN_IF_ERROR(sequence.status());
    blob.add_chunks(*sequence);
  }
  return blob;
}

absl::StatusOr<std::optional<Message>> Blobs::GetChunk(uint64_t sequence) {
  SLINKY_ASSIGN_OR_RETURN(std::optional<Message> chunk, client_.Get(stream_, sequence));
  if (chunk) return chunk;
  SLINKY_ASSIGN_OR_RETURN(const StreamState state, client_.GetState(stream_));
  if (state.last_sequence < sequence) return LeaderIsBehind();
  return client_.Get(stream_, sequence);
}

absl::StatusOr<std::string> Blobs::Read(const std::string& owner, const Blob& blob) {
  std::string bytes = blob.content();
  for (const uint64_t sequence : blob.chunks()) {
    SLINKY_ASSIGN_OR_RETURN(const auto chunk, GetChunk(sequence));
    if (!chunk || chunk->subject() != root_ + owner) {
      return absl::DataLossError(
          absl::StrCat("message ", sequence, " of ", owner, " is missing from ", stream_));
    }
    bytes.append(chunk->data().data(), chunk->data().size());
  }
  return bytes;
}

absl::Status Blobs::Remove(const Blob& blob) {
  for (const uint64_t sequence : blob.chunks()) {
    SLINKY_RETURN_IF_ERROR(client_.Remove(stream_, sequence));
  }
  return absl::OkStatus();
}

// One by one, and never by a purge of the subject: a clustered NATS 2.9.10 that restarts replays
// such a purge as one of the whole stream.
absl::Status Blobs::RemoveAll(const std::string& owner) {
  for (uint64_t from = 1;;) {
    SLINKY_ASSIGN_OR_RETURN(const auto chunk, client_.GetNext(stream_, root_ + owner, from));
    if (!chunk) return absl::OkStatus();
    SLINKY_RETURN_IF_ERROR(client_.Remove(stream_, chunk->sequence()));
    from = chunk->sequence() + 1;
  }
}

absl::Status Blobs::RemoveOrphans(const std::string& pattern,
                                  absl::FunctionRef<absl::StatusOr<bool>(const std::string&)> alive,
                                  std::chrono::milliseconds age) {
  SLINKY_ASSIGN_OR_RETURN(const StreamState state, client_.GetState(stream_, root_ + pattern));
  for (const std::string& subject : state.subjects) {
    const std::string owner = subject.substr(root_.size());
    SLINKY_ASSIGN_OR_RETURN(const bool keep, alive(owner));
    if (keep) continue;
    SLINKY_ASSIGN_OR_RETURN(const auto first, client_.GetNext(stream_, subject, 1));
    if (first && Milliseconds(Now()) - first->milliseconds() > age.count()) {
      SLINKY_RETURN_IF_ERROR(RemoveAll(owner));
    }
  }
  return absl::OkStatus();
}

absl::Status Blobs::Append(const std::string& owner, const Batch& batch, Index* index) {
  auto& extents = *index->mutable_extents();
  Extent extent;
  extent.set_first(batch.first);
  extent.set_count(batch.count);
  SLINKY_ASSIGN_OR_RETURN(*extent.mutable_blob(), Write(owner, batch.bytes, 256));
  // Levels never rise towards the end, so extents of one level stand together.
  while (extents.size() >= kFanOut - 1 && extents.end()[1 - kFanOut].level() == extent.level()) {
    const auto begin = extents.end() - (kFanOut - 1);
    Index folded;
    folded.mutable_extents()->Add(begin, extents.end());
    *folded.add_extents() = extent;
    SLINKY_ASSIGN_OR_RETURN(*extent.mutable_blob(), Write(owner, folded.SerializeAsString(), 0));
    extent.set_first(begin->first());
    extent.set_count(batch.first + batch.count - extent.first());
    extent.set_level(extent.level() + 1);
    extents.erase(begin, extents.end());
  }
  extents.Add(std::move(extent));
  return absl::OkStatus();
}

absl::StatusOr<std::vector<Batch>> Blobs::ReadBatches(const std::string& owner, const Index& index,
                                                      int64_t from, int64_t max_bytes) {
  std::vector<Batch> batches;
  // The next extent is at the back.
  std::vector<Extent> pending(index.extents().rbegin(), index.extents().rend());
  while (!pending.empty() && (batches.empty() || max_bytes > 0)) {
    const Extent extent = std::move(pending.back());
    pending.pop_back();
    if (extent.first() + extent.count() <= from) continue;
    SLINKY_ASSIGN_OR_RETURN(std::string bytes, Read(owner, extent.blob()));
    if (extent.level() == 0) {
      max_bytes -= std::ssize(bytes);
      batches.push_back({extent.first(), extent.count(), std::move(bytes)});
    } else {
      SLINKY_ASSIGN_OR_RETURN(const Index below, Parse<Index>(bytes));
      pending.insert(pending.end(), below.extents().rbegin(), below.extents().rend());
    }
  }
  return batches;
}

}  // namespace slinky::store::nats
