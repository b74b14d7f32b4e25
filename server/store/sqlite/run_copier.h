// Copies pages from the write-ahead log to the database in runs.
//
// To fold the log, SQLite reads one page from it, writes that page to the database, and goes on to
// the next higher page. A large value lies on consecutive pages in both files, so one read and one
// write can do for many. The pages are written ahead of SQLite and never behind it, since it would
// not hear of a write that failed after its last one.
//
// A run stays within one transaction. SQLite folds a page only if every reader can see the whole of
// its transaction, and those readers take the transaction's other pages from the log until they are
// folded too. So writing those early changes nothing that anybody reads.
#ifndef SLINKY_SERVER_STORE_SQLITE_RUN_COPIER_H_
#define SLINKY_SERVER_STORE_SQLITE_RUN_COPIER_H_

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace slinky::store::sqlite {

// SQLite's layer for Unix takes less than 128 KiB in one call.
inline constexpr int64_t kMaxBlockBytes = 127 << 10;

// In the log, each page follows a header of this size. Its first word is the page's number, from 1.
// Its second word is 0 unless the page is the last of its transaction.
inline constexpr int64_t kFrameHeaderBytes = 24;

inline bool EndsTransaction(std::string_view header) {
  return header.substr(4, 4).find_first_not_of('\0') != std::string_view::npos;
}

// Serves one fold. Its methods and its two functions give SQLite's result codes.
class RunCopier {
 public:
  // Past the log's end it gives zeros and SQLITE_IOERR_SHORT_READ.
  using ReadLog = std::function<int(std::span<char> bytes, int64_t offset)>;
  using WriteDatabase = std::function<int(std::string_view bytes, int64_t offset)>;

  RunCopier(ReadLog read, WriteDatabase write) : read_(std::move(read)), write_(std::move(write)) {}

  // SQLite's read of one page of the log, and its write of one page to the database.
  int Read(std::span<char> page, int64_t log_offset);
  int Write(std::string_view page, int64_t offset);

 private:
  // Makes the run that begins with this page. It is left empty if the log cannot be read.
  void Load(int64_t page_bytes, int64_t log_offset);

  const ReadLog read_;
  const WriteDatabase write_;
  std::string buffer_;
  // The run's pages, side by side in `buffer_`, and where the first one lies in each file.
  std::string_view run_;
  int64_t log_offset_ = 0;
  int64_t database_offset_ = 0;
  bool is_written_ = false;
};

}  // namespace slinky::store::sqlite

#endif  // SLINKY_SERVER_STORE_SQLITE_RUN_COPIER_H_
