#include "server/store/nats/cluster.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace slinky::store::nats {
namespace {

// What is kept free of an account's limit: room for some thousand endings and deletions, but no
// large share of a small account.
constexpr int64_t kHeadroomBytes = 16 << 20;
constexpr int64_t kHeadroomDivisor = 8;

}  // namespace

absl::Status Cluster::CheckQuota(int64_t more_bytes) {
  if (account_limited_) SLINKY_RETURN_IF_ERROR(CheckAccount(more_bytes));
  if (options.quota_bytes == 0) return absl::OkStatus();
  SLINKY_ASSIGN_OR_RETURN(const int64_t stored, StoredBytes());
  return stored + more_bytes > options.quota_bytes ? OverQuota(options.quota_bytes)
                                                   : absl::OkStatus();
}

absl::Status Cluster::CheckRoom() {
  // A server's own limit shows only in its refusals, so ask with a write whether that still holds.
  if (client->refused()) SLINKY_RETURN_IF_ERROR(bucket.Put("barrier", ""));
  const int64_t wanted = refused_bytes_;
  const absl::Status status = CheckAccount(wanted);
  if (status.ok()) refused_bytes_ = 0;
  return status;
}

absl::Status Cluster::CheckAccount(int64_t more_bytes) {
  SLINKY_ASSIGN_OR_RETURN(const AccountStorage storage, client->GetAccountStorage());
  account_limited_ = storage.limit > 0;
  const int64_t headroom = std::min(kHeadroomBytes, storage.limit / kHeadroomDivisor);
  const int64_t room = (storage.limit - headroom - storage.used) / client->replicas();
  if (storage.limit == 0 || more_bytes <= room) return absl::OkStatus();
  // One large write that is refused does not make a full store.
  refused_bytes_ = std::min(more_bytes, headroom);
  return NoRoom(absl::StrCat("NATS: the account holds ", storage.used, " of its ", storage.limit,
                             " bytes; delete jobs, or give JetStream more room"));
}

}  // namespace slinky::store::nats
