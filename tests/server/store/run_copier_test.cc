// Folding the write-ahead log in runs of pages.
#include "server/store/sqlite/run_copier.h"

#include <gtest/gtest.h>
#include <sqlite3.h>

#include <algorithm>
#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>

#include "server/store/sqlite/connection.h"
#include "tests/server/store/fixture.h"

namespace slinky::store::sqlite {
namespace {

constexpr int64_t kPageBytes = 512;

// Plays SQLite's part, on two files in memory. Each page is filled with one letter.
class Runs : public ::testing::Test {
 protected:
  // Adds a transaction of consecutive pages.
  void Commit(int first, const std::string& letters) {
    for (int i = 0; i < std::ssize(letters); ++i) {
      std::string header(kFrameHeaderBytes, '\0');
      header[2] = static_cast<char>((first + i) >> 8);
      header[3] = static_cast<char>(first + i);
      header[7] = static_cast<char>(i + 1 == std::ssize(letters));
      log_ += header;
      newest_[first + i] = std::ssize(log_);
      log_.append(kPageBytes, letters[i]);
    }
  }

  int Fold(const std::map<int, int64_t>& pages) {
    RunCopier copier([this](std::span<char> bytes, int64_t at) { return Read(bytes, at); },
                     [this](std::string_view bytes, int64_t at) { return Write(bytes, at); });
    std::string page(kPageBytes, '\0');
    for (const auto& [number, offset] : pages) {
      int code = copier.Read(page, offset);
      if (code == SQLITE_OK) code = copier.Write(page, (number - 1) * kPageBytes);
      if (code != SQLITE_OK) return code;
    }
    return SQLITE_OK;
  }

  std::string Letters() const {
    std::string letters;
    for (size_t at = 0; at < database_.size(); at += kPageBytes) {
      letters += database_[at];
      EXPECT_EQ(database_.substr(at, kPageBytes), std::string(kPageBytes, database_[at]));
    }
    return letters;
  }

  int Read(std::span<char> bytes, int64_t offset) const {
    if (std::ssize(bytes) > longest_read_) return SQLITE_IOERR_READ;
    std::ranges::fill(bytes, '\0');
    const bool is_whole = log_.copy(bytes.data(), bytes.size(), offset) == bytes.size();
    return is_whole ? SQLITE_OK : SQLITE_IOERR_SHORT_READ;
  }

  int Write(std::string_view bytes, int64_t offset) {
    ++writes_;
    const size_t end = offset + bytes.size();
    if (end > room_) return SQLITE_FULL;
    database_.resize(std::max(database_.size(), end), '-');
    database_.replace(offset, bytes.size(), bytes);
    return SQLITE_OK;
  }

  std::string log_;
  std::string database_;
  // Where in the log each page's last version lies.
  std::map<int, int64_t> newest_;
  int64_t longest_read_ = kMaxBlockBytes;
  size_t room_ = SIZE_MAX;
  int writes_ = 0;
};

TEST_F(Runs, ALongValueTakesFewWrites) {
  const std::string letters = RandomBytes(400);
  Commit(1, letters);
  EXPECT_EQ(Fold(newest_), SQLITE_OK);
  EXPECT_EQ(Letters(), letters);
  EXPECT_EQ(writes_, 2);
}

TEST_F(Runs, ALaterVersionOfAPageWins) {
  Commit(1, "abcdef");
  Commit(3, "XY");
  Commit(8, "g");
  EXPECT_EQ(Fold(newest_), SQLITE_OK);
  EXPECT_EQ(Letters(), "abXYef-g");
}

TEST_F(Runs, NothingIsWrittenOfATransactionThatIsNotFolded) {
  Commit(1, "ab");
  const auto first = newest_;
  Commit(3, "cd");
  EXPECT_EQ(Fold(first), SQLITE_OK);
  EXPECT_EQ(Letters(), "ab");
}

TEST_F(Runs, OnlyAPageThatSqliteWritesCanFailTheFold) {
  Commit(1, "abcd");
  room_ = 2 * kPageBytes;
  EXPECT_EQ(Fold(newest_), SQLITE_FULL);
  database_.clear();
  EXPECT_EQ(Fold({newest_.begin(), newest_.find(3)}), SQLITE_OK);
  EXPECT_EQ(Letters(), "ab");
}

TEST_F(Runs, OnlyAPageThatSqliteReadsCanFailTheFold) {
  Commit(1, "abcd");
  longest_read_ = 0;
  EXPECT_EQ(Fold(newest_), SQLITE_IOERR_READ);
  longest_read_ = kPageBytes;
  EXPECT_EQ(Fold(newest_), SQLITE_OK);
  EXPECT_EQ(Letters(), "abcd");
}

// The reader holds back a part of each fold, while the pages of its value are freed and used again.
TEST(Folding, LeavesAReaderItsMomentAndTheFileWhole) {
  const testing::ScratchFolder folder;
  ASSERT_OK_AND_ASSIGN(const auto writer, Connection::Open(folder / "db"));
  ASSERT_OK(writer->RunScript(
      "PRAGMA auto_vacuum = FULL; PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF;"
      "CREATE TABLE one (key INTEGER PRIMARY KEY, bytes BLOB)"));
  ASSERT_OK_AND_ASSIGN(const auto reader, Connection::Open(folder / "db"));
  const auto value = [](int round) { return RandomBytes(1 + round * 170'003 % 500'000, round); };
  const auto put = [&](int round) {
    return writer->Run("REPLACE INTO one VALUES (1, ?)", {value(round)});
  };
  constexpr int kRounds = 20;
  for (int round = 0; round < kRounds; round += 2) {
    ASSERT_OK(put(round));
    ASSERT_OK(reader->RunScript("BEGIN; SELECT key FROM one"));
    ASSERT_OK(put(round + 1));
    ASSERT_OK(writer->Checkpoint(SQLITE_CHECKPOINT_PASSIVE));
    EXPECT_TRUE(reader->Bytes("SELECT bytes FROM one").value() == value(round));
    ASSERT_OK(reader->RunScript("COMMIT"));
    EXPECT_TRUE(reader->Bytes("SELECT bytes FROM one").value() == value(round + 1));
  }
  ASSERT_OK(writer->Checkpoint(SQLITE_CHECKPOINT_TRUNCATE));
  EXPECT_TRUE(reader->Bytes("SELECT bytes FROM one").value() == value(kRounds - 1));
  EXPECT_EQ(reader->Bytes("PRAGMA integrity_check").value(), "ok");
}

}  // namespace
}  // namespace slinky::store::sqlite
