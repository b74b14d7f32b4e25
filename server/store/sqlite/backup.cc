#include "server/store/sqlite/backup.h"

#include <openssl/evp.h>
#include <openssl/sha.h>

#include <algorithm>
#include <fstream>
#include <string>
#include <string_view>
#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/store/sqlite/folder.h"
#include "server/store/sqlite/schema.h"

namespace slinky::store::sqlite {
namespace {

namespace fs = std::filesystem;

// Ends with the version of the trailer. The database has a version of its own.
constexpr std::string_view kMark = "SLKBACK1";
constexpr int64_t kTrailerBytes = kMark.size() + SHA256_DIGEST_LENGTH;
// The smallest page that SQLite allows. A file with a trailer is no multiple of it.
constexpr int64_t kLeastPageBytes = 512;
// Well under the 4 MiB that gRPC clients take by default.
constexpr int64_t kPartBytes = 256 << 10;

class Trailer {
 public:
  Trailer() { EVP_DigestInit_ex(context_.get(), EVP_sha256(), nullptr); }

  void Add(std::string_view bytes) { EVP_DigestUpdate(context_.get(), bytes.data(), bytes.size()); }

  // Once.
  std::string Finish() {
    std::string digest(SHA256_DIGEST_LENGTH, '\0');
    EVP_DigestFinal_ex(context_.get(), reinterpret_cast<unsigned char*>(digest.data()), nullptr);
    return std::string(kMark) + digest;
  }

 private:
  std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> context_{EVP_MD_CTX_new(), EVP_MD_CTX_free};
};

class FrozenFile final : public Backup {
 public:
  FrozenFile(Database* database, int64_t size) : database_(*database), size_(size) {}
  ~FrozenFile() override { database_.Thaw(); }

  int64_t bytes() const override { return size_ + kTrailerBytes; }

  absl::StatusOr<std::string> Next() override {
    if (offset_ > size_) return "";
    if (offset_ == size_) {
      offset_ = bytes();
      return trailer_.Finish();
    }
    SLINKY_ASSIGN_OR_RETURN(std::string part,
                            database_.ReadFrozen(offset_, std::min(kPartBytes, size_ - offset_)));
    // The copy stands alone. That also lets a server see if it is put beside another's log.
    if (offset_ == 0) part.replace(kLogModeOffset, 2, 2, kWithoutLog);
    offset_ += std::ssize(part);
    trailer_.Add(part);
    return part;
  }

 private:
  Database& database_;
  const int64_t size_;
  int64_t offset_ = 0;
  Trailer trailer_;
};

absl::Status NotSound(const fs::path& backup, const std::string& why) {
  return absl::DataLossError(absl::StrCat(backup.string(), " is not a sound backup: ", why,
                                          "; nothing was changed, so try another"));
}

// Checks the trailer of `copy`, if it has one, and cuts it off.
absl::Status RemoveTrailer(const fs::path& copy, const fs::path& backup) {
  const auto size = static_cast<int64_t>(fs::file_size(copy));
  if (size % kLeastPageBytes == 0) return absl::OkStatus();
  std::ifstream file(copy, std::ios::binary);
  const auto read = [&](int64_t count) {
    std::string bytes(count, '\0');
    file.read(bytes.data(), count);
    return bytes;
  };
  Trailer expected;
  for (int64_t left = size - kTrailerBytes; left > 0; left -= kPartBytes) {
    expected.Add(read(std::min(left, kPartBytes)));
  }
  const std::string found = read(kTrailerBytes);
  if (!found.starts_with(kMark))
    return NotSound(backup, "it is cut short, or another kind of file");
  if (found != expected.Finish()) return NotSound(backup, "its checksum is wrong");
  fs::resize_file(copy, size - kTrailerBytes);
  return absl::OkStatus();
}

absl::Status CheckDatabase(const fs::path& copy, const fs::path& backup) {
  SLINKY_ASSIGN_OR_RETURN(const auto db, Connection::Open(copy));
  const absl::StatusOr<int> format =
      FormatOf(*db, static_cast<int>(Migrations().size()), backup.string());
  if (db->met_damage()) return NotSound(backup, "it is no database, or not all of one");
  SLINKY_RETURN_IF_ERROR(format.status());
  if (*format == 0) return NotSound(backup, "it is empty");
  const auto verdict = db->Bytes("PRAGMA integrity_check(1)");
  if (db->met_damage() || (verdict.ok() && *verdict != "ok")) {
    return NotSound(backup, "its database is malformed");
  }
  return verdict.status();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Backup>> BeginBackup(Database* database) {
  SLINKY_ASSIGN_OR_RETURN(const int64_t size, database->Freeze());
  return std::make_unique<FrozenFile>(database, size);
}

absl::StatusOr<fs::path> Restore(const fs::path& backup, const fs::path& folder) {
  std::error_code error;
  if (!fs::is_regular_file(backup, error) || !std::ifstream(backup)) {
    return absl::NotFoundError(backup.string() + " is not a file that can be read");
  }
  SLINKY_ASSIGN_OR_RETURN(const auto held, Folder::Lock(folder));
  const fs::path copy = held->candidate();
  const absl::Cleanup discard = [&] { fs::remove(copy, error); };
  fs::remove(copy, error);
  // A backup may well be read-only, and its copy must not be.
  if (fs::copy_file(backup, copy, error)) {
    fs::permissions(copy, fs::perms::owner_read | fs::perms::owner_write, error);
  }
  if (error) return held->Fault(error.value());
  SLINKY_RETURN_IF_ERROR(RemoveTrailer(copy, backup));
  SLINKY_RETURN_IF_ERROR(CheckDatabase(copy, backup));
  if (const int fault = Sync(copy)) return held->Fault(fault);
  return held->Replace();
}

}  // namespace slinky::store::sqlite
