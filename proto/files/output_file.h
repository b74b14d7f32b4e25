#ifndef SLINKY_PROTO_FILES_OUTPUT_FILE_H_
#define SLINKY_PROTO_FILES_OUTPUT_FILE_H_

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace slinky::files {

// A file that appears whole or not at all: until Commit it has no name, and what was at its path
// stays. Writes are buffered, and the first error is kept for status() and Commit.
class OutputFile {
 public:
  // "-" is standard output. That, a pipe and a device are written as the data come.
  static absl::StatusOr<OutputFile> Create(const std::filesystem::path& path);
  // A file for a writer's own use, which is never committed, on the same disk as `path`.
  static absl::StatusOr<OutputFile> Scratch(const std::filesystem::path& path);

  OutputFile(OutputFile&& other) noexcept;
  ~OutputFile();

  void Write(std::string_view bytes);
  // Adds all that was written to a scratch file.
  void Append(OutputFile& scratch);
  // Reads back what was written to a scratch file. The bytes are unspecified after an error.
  void Read(uint64_t offset, std::span<char> bytes);
  // Bytes written so far.
  uint64_t size() const { return flushed_ + buffer_.size(); }
  const absl::Status& status() const { return status_; }

  absl::Status Commit();

 private:
  OutputFile(std::filesystem::path path, int descriptor);
  static absl::StatusOr<OutputFile> CreateUnnamed(const std::filesystem::path& path);
  void Flush();
  void Fail();

  std::filesystem::path path_;
  std::filesystem::path temporary_;  // Where it has a name before Commit.
  int descriptor_;
  bool direct_ = false;
  std::string buffer_;
  uint64_t flushed_ = 0;
  absl::Status status_;
};

// Writes a whole file in that way.
absl::Status WriteFile(const std::filesystem::path& path, std::string_view bytes);

}  // namespace slinky::files

#endif  // SLINKY_PROTO_FILES_OUTPUT_FILE_H_
