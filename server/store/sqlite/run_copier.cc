#include "server/store/sqlite/run_copier.h"

#include <sqlite3.h>

#include <cstring>

namespace slinky::store::sqlite {
namespace {

int64_t PageNumber(std::string_view header) {
  int64_t number = 0;
  for (const char byte : header.substr(0, 4)) number = number << 8 | static_cast<uint8_t>(byte);
  return number;
}

}  // namespace

void RunCopier::Load(int64_t page_bytes, int64_t log_offset) {
  run_ = {};
  is_written_ = false;
  const int64_t stride = kFrameHeaderBytes + page_bytes;
  buffer_.resize(kMaxBlockBytes / stride * stride);
  const int code = read_(buffer_, log_offset - kFrameHeaderBytes);
  if (code != SQLITE_OK && code != SQLITE_IOERR_SHORT_READ) return;

  const int64_t first = PageNumber(buffer_);
  if (first == 0) return;
  int64_t count = 0;
  for (bool is_last = false; !is_last && count * stride < std::ssize(buffer_); ++count) {
    const std::string_view frame = std::string_view(buffer_).substr(count * stride, stride);
    if (PageNumber(frame) != first + count) break;
    is_last = EndsTransaction(frame);
    std::memmove(&buffer_[count * page_bytes], &frame[kFrameHeaderBytes], page_bytes);
  }
  run_ = std::string_view(buffer_).substr(0, count * page_bytes);
  log_offset_ = log_offset;
  database_offset_ = (first - 1) * page_bytes;
}

int RunCopier::Read(std::span<char> page, int64_t log_offset) {
  const int64_t page_bytes = std::ssize(page);
  int64_t start = (log_offset - log_offset_) / (kFrameHeaderBytes + page_bytes) * page_bytes;
  if (log_offset < log_offset_ || start >= std::ssize(run_)) {
    Load(page_bytes, log_offset);
    start = 0;
  }
  if (run_.empty()) return read_(page, log_offset);
  run_.copy(page.data(), page.size(), start);
  return SQLITE_OK;
}

int RunCopier::Write(std::string_view page, int64_t offset) {
  const int64_t start = offset - database_offset_;
  if (start >= 0 && start < std::ssize(run_) && run_.substr(start, page.size()) == page) {
    if (!is_written_) is_written_ = write_(run_.substr(start), offset) == SQLITE_OK;
    if (is_written_) return SQLITE_OK;
  }
  // The page alone may fit where its run does not, as when a later transaction has shrunk the file.
  run_ = {};
  return write_(page, offset);
}

}  // namespace slinky::store::sqlite
