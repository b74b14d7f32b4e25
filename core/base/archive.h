// Bytes for saved states and model files: fixed-size values as they lie in little-endian memory.
#ifndef SLINKY_CORE_BASE_ARCHIVE_H_
#define SLINKY_CORE_BASE_ARCHIVE_H_

#include <bit>
#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace slinky {

static_assert(std::endian::native == std::endian::little);

class ArchiveWriter {
 public:
  template <typename T>
  void Put(T value) {
    PutArray(std::span<const T>(&value, 1));
  }

  // The values alone: the reader must know their count.
  template <typename T>
  void PutArray(std::span<const T> values) {
    static_assert(std::is_arithmetic_v<T>);
    if (values.empty()) return;
    bytes_.append(reinterpret_cast<const char*>(values.data()), values.size_bytes());
  }

  // The count, and then the values.
  template <typename T>
  void PutVector(const std::vector<T>& values) {
    Put<uint64_t>(values.size());
    PutArray<T>(values);
  }

  void PutString(std::string_view text) {
    Put<uint64_t>(text.size());
    bytes_.append(text);
  }

  std::string Finish() && { return std::move(bytes_); }

 private:
  std::string bytes_;
};

// Reading past the end gives zeros and clears ok(), so that a caller checks once, at the end.
class ArchiveReader {
 public:
  explicit ArchiveReader(std::string_view bytes) : rest_(bytes) {}

  template <typename T>
  T Get() {
    T value{};
    GetArray(std::span<T>(&value, 1));
    return value;
  }

  template <typename T>
  void GetArray(std::span<T> values) {
    static_assert(std::is_arithmetic_v<T> && !std::is_same_v<T, bool>);
    const std::string_view bytes = Take(values.size_bytes());
    if (!bytes.empty()) std::memcpy(values.data(), bytes.data(), bytes.size());
  }

  template <typename T>
  void GetVector(std::vector<T>* values) {
    const auto count = Get<uint64_t>();
    ok_ = ok_ && count <= rest_.size() / sizeof(T);
    values->resize(ok_ ? count : 0);
    GetArray<T>(*values);
  }

  std::string_view GetString() { return Take(Get<uint64_t>()); }

  bool ok() const { return ok_; }
  size_t remaining() const { return rest_.size(); }

 private:
  std::string_view Take(uint64_t size) {
    ok_ = ok_ && size <= rest_.size();
    if (!ok_) return {};
    const std::string_view bytes = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return bytes;
  }

  std::string_view rest_;
  bool ok_ = true;
};

}  // namespace slinky

#endif  // SLINKY_CORE_BASE_ARCHIVE_H_
