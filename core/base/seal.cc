#include "core/base/seal.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/archive.h"

namespace slinky {
namespace {

uint64_t Checksum(std::string_view bytes) {
  uint64_t hash = 0xcbf29ce484222325;
  for (const char byte : bytes) hash = (hash ^ static_cast<uint8_t>(byte)) * 0x100000001b3;
  return hash;
}

}  // namespace

std::string Seal(const SealedFormat& format, std::string_view payload) {
  ArchiveWriter body;
  body.PutArray<char>(format.magic);
  body.Put(format.version);
  body.PutString(payload);
  const std::string bytes = std::move(body).Finish();
  ArchiveWriter checksum;
  checksum.Put(Checksum(bytes));
  return bytes + std::move(checksum).Finish();
}

absl::StatusOr<std::string_view> Unseal(const SealedFormat& format, std::string_view bytes,
                                        uint32_t* version) {
  const auto refuse = [&](const auto&... words) {
    return absl::Status(format.refusal, absl::StrCat(words...));
  };
  if (!bytes.starts_with(format.magic)) {
    return refuse("this is no ", format.name, ", which would begin with ",
                  std::string(format.magic));
  }
  ArchiveReader reader(bytes.substr(format.magic.size()));
  const auto written = reader.Get<uint32_t>();
  const std::string_view payload = reader.GetString();
  const auto checksum = reader.Get<uint64_t>();
  if (!reader.ok()) return refuse("the ", format.name, " is cut short at ", bytes.size(), " bytes");
  if (reader.remaining() > 0 || checksum != Checksum(bytes.substr(0, bytes.size() - 8))) {
    return refuse("the ", format.name, " is damaged: its checksum does not match");
  }
  if (written < 1 || written > format.version) {
    return refuse("the ", format.name, " has format version ", written,
                  ", and this release reads up to version ", format.version,
                  "; use a newer release");
  }
  if (version) *version = written;
  return payload;
}

}  // namespace slinky
