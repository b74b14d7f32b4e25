// What can go wrong with a data folder.
#include <fcntl.h>
#include <sqlite3.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <fstream>
#include <sstream>
#include <thread>

#include "server/store/sqlite/schema.h"
#include "tests/server/store/fixture.h"

namespace slinky::store {
namespace {

namespace fs = std::filesystem;

class Sqlite : public StoreFixture {
 protected:
  fs::path file() const { return options_.folder / "slinky.db"; }
  std::string Contents() const {
    return (std::ostringstream() << std::ifstream(file()).rdbuf()).str();
  }
  absl::Status Edit(const std::string& sql) const {
    return sqlite::Connection::Open(file()).value()->RunScript(sql);
  }
};

// While it lives, the store cannot make the folder larger than `capacity` bytes.
class SmallDisk {
 public:
  SmallDisk(const fs::path& folder, int64_t capacity) {
    folder_ = folder;
    capacity_ = capacity;
    vfs_->xSetSystemCall(vfs_, "pwrite64", reinterpret_cast<sqlite3_syscall_ptr>(&Write));
    vfs_->xSetSystemCall(vfs_, "fallocate", reinterpret_cast<sqlite3_syscall_ptr>(&Allocate));
  }
  ~SmallDisk() {
    vfs_->xSetSystemCall(vfs_, nullptr, nullptr);
    capacity_ = 0;
  }

  static int Allocate(int file, off_t offset, off_t size) {
    return Fits(file, offset + size) ? posix_fallocate64(file, offset, size) : ENOSPC;
  }

 private:
  static bool Fits(int file, int64_t end) {
    struct stat status {};
    if (capacity_ == 0 || fstat(file, &status) != 0 || end <= status.st_size) return true;
    int64_t used = end - status.st_size;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder_)) {
      if (stat(entry.path().c_str(), &status) == 0) used += status.st_size;
    }
    return used <= capacity_;
  }

  static ssize_t Write(int file, const void* bytes, size_t size, off64_t offset) {
    if (Fits(file, offset + static_cast<int64_t>(size))) return pwrite(file, bytes, size, offset);
    errno = ENOSPC;
    return -1;
  }

  static inline fs::path folder_;
  static inline int64_t capacity_ = 0;
  sqlite3_vfs* vfs_ = sqlite3_vfs_find(nullptr);
};

// Takes the C library's place, for the room that the store allocates for its log.
extern "C" int posix_fallocate(int file, off_t offset, off_t size) {
  return SmallDisk::Allocate(file, offset, size);
}

TEST_F(Sqlite, AFolderHasOneServerAtATime) {
  ASSERT_OK(Reopen());
  const std::string id = Submit();
  const auto claim = Take();
  EXPECT_THAT(Open(options_), FailsWith(Code::kFailedPrecondition, "is in use"));
  EXPECT_EQ(StateOf(id), v1::JOB_STATE_RUNNING);
  EXPECT_EQ(fs::status(options_.folder).permissions(), fs::perms::owner_all);
}

TEST_F(Sqlite, AJobThatWasRunningAtACrashIsQueuedAgain) {
  ASSERT_OK(Reopen());
  const std::string id = Submit();
  auto claim = Take();
  ASSERT_OK(claim->Append(Items(0, 1, "a")));
  fs::copy(options_.folder, folder_ / "crashed");
  claim.reset();

  options_.folder = folder_ / "crashed";
  ASSERT_OK(Reopen());
  EXPECT_EQ(StateOf(id), v1::JOB_STATE_QUEUED);
  EXPECT_EQ(Take()->next_index(), 1);
}

TEST_F(Sqlite, ATransactionOfAnySizeIsInTheLogOnceItIsCommitted) {
  ASSERT_OK(Reopen());
  // The largest outgrows SQLite's cache, so that it rewrites pages that it has logged.
  for (const size_t size : {1, 200'000, 3'000'000}) {
    ASSERT_OK_AND_ASSIGN(const Submitted job,
                         jobs().Submit(NewJob(), Lane::kShort, RandomBytes(size)));
    const fs::path crashed = folder_ / std::to_string(size);
    fs::create_directory(crashed);
    // The log first, as a fold may be copying from it meanwhile.
    for (const char* name : {"slinky.db-wal", "slinky.db"}) {
      fs::copy(options_.folder / name, crashed / name);
    }
    ASSERT_OK_AND_ASSIGN(const auto recovered, Open({.folder = crashed}));
    EXPECT_TRUE(recovered->jobs().GetCheckpoint(job.job.id()).value() == RandomBytes(size));
  }
}

TEST_F(Sqlite, TheLogShrinksOnceTheStoreIsQuiet) {
  constexpr uintmax_t kQuietBytes = 16 << 20;
  const fs::path log = options_.folder / "slinky.db-wal";
  ASSERT_OK(Reopen());
  ASSERT_OK(jobs().Submit(NewJob(), Lane::kShort, RandomBytes(kQuietBytes + 1)));
  EXPECT_GT(fs::file_size(log), kQuietBytes);
  // A backup folds the log, and the next write begins it anew.
  EXPECT_TRUE(Eventually([&] {
    EXPECT_OK(store_->BeginBackup());
    Submit();
    return fs::file_size(log) <= kQuietBytes;
  }));
}

TEST_F(Sqlite, AReportDoesNotWakeAWatcherOfTheEnd) {
  ASSERT_OK(Reopen());
  int calls = 0;
  const auto watch = jobs().Watch(
      Submit(), [&] { ++calls; }, Interest::kEnd);
  const auto claim = Take();
  ASSERT_OK(claim->Append(Items(0, 1, "a")));
  EXPECT_EQ(calls, 0);
  ASSERT_OK(claim->Finish({}, absl::OkStatus()));
  EXPECT_EQ(calls, 1);
}

// The worker of both lanes may be woken for a short job, and find the long one instead.
TEST_F(Sqlite, NoJobWaitsWhileAWorkerOfItsLaneIsIdle) {
  ASSERT_OK(Reopen());
  const std::vector<std::vector<Lane>> lanes = {
      {Lane::kShort}, {Lane::kShort}, {Lane::kShort, Lane::kLong}, {Lane::kLong}};
  for (int round = 0; round < 20; ++round) {
    std::atomic<int> taken = 0;
    std::vector<std::jthread> workers;
    for (const std::vector<Lane>& own : lanes) {
      workers.emplace_back([&](const std::stop_token& stop) {
        const auto claim = jobs().Take(own, stop);
        if (claim && claim->Finish({}, absl::OkStatus()).ok()) ++taken;
      });
    }
    Submit(NewJob(), Lane::kShort);
    Submit(NewJob("", /*priority=*/1), Lane::kLong);
    Submit(NewJob(), Lane::kShort);
    ASSERT_TRUE(Eventually([&] { return taken == 3; }));
  }
}

TEST_F(Sqlite, AFolderThatIsNotOursIsRefusedAndLeftAlone) {
  const auto expect_refusal = [&](Code code, const std::string& words) {
    const std::string before = Contents();
    EXPECT_THAT(Reopen(), FailsWith(code, words));
    EXPECT_TRUE(Contents() == before);
  };
  ASSERT_OK(Reopen());
  store_.reset();
  ASSERT_OK(Edit("PRAGMA user_version = 1000"));
  expect_refusal(Code::kFailedPrecondition, "newer release");

  fs::remove(file());
  ASSERT_OK(Edit("CREATE TABLE recipes (name)"));
  expect_refusal(Code::kFailedPrecondition, "another program");

  std::ofstream(file()) << RandomBytes(10'000);
  expect_refusal(Code::kDataLoss, "slinky.db");

  options_.folder = file();
  EXPECT_THAT(Reopen(), FailsWith(Code::kFailedPrecondition, "cannot use the data folder"));
}

TEST_F(Sqlite, MigrationsRunOnceAndAllOrNone) {
  ASSERT_OK(Reopen());
  Submit();
  store_.reset();
  ASSERT_OK_AND_ASSIGN(const auto db, sqlite::Connection::Open(file()));
  std::vector<const char*> scripts(sqlite::Migrations().begin(), sqlite::Migrations().end());
  scripts.push_back("ALTER TABLE jobs ADD COLUMN colour DEFAULT 7");
  scripts.push_back("nonsense");
  EXPECT_FALSE(sqlite::Migrate(scripts, "db", *db).ok());
  EXPECT_EQ(db->Integer("PRAGMA user_version").value(), std::ssize(sqlite::Migrations()));

  scripts.pop_back();
  ASSERT_OK(sqlite::Migrate(scripts, "db", *db));
  ASSERT_OK(sqlite::Migrate(scripts, "db", *db));
  EXPECT_EQ(db->Integer("SELECT colour FROM jobs").value(), 7);
}

TEST_F(Sqlite, OnAFullDiskJobsEndAndCanBeDeleted) {
  constexpr int64_t kCapacity = 12 << 20;
  std::optional<SmallDisk> disk(std::in_place, options_.folder, kCapacity);
  ASSERT_OK(Reopen());
  const std::string id = Submit(NewJob("first"));
  auto claim = Take();
  absl::Status full;
  int64_t stored = 0;
  // Smaller and smaller batches leave no room at all.
  for (const size_t size : {500'000, 20'000, 1}) {
    const std::string bytes = RandomBytes(size);
    while ((full = claim->Append(Items(claim->next_index(), 1, bytes))).ok())
      stored += std::ssize(bytes);
  }
  EXPECT_THAT(full, FailsWith(Code::kResourceExhausted, "is full"));
  EXPECT_THAT(jobs().Submit(NewJob(), Lane::kShort, RandomBytes(20'000)),
              FailsWith(Code::kResourceExhausted, "is full"));
  EXPECT_EQ(Submit(NewJob("first")), id);
  ASSERT_OK(claim->Finish({}, full));
  claim.reset();

  // Another program takes what is left, again and again, while the server is down.
  for (int round = 0; round < 3; ++round) {
    store_.reset();
    int64_t used = 0;
    for (const auto& entry : fs::directory_iterator(options_.folder))
      used += static_cast<int64_t>(entry.file_size());
    disk.emplace(options_.folder, used);
    ASSERT_OK(Reopen());
    EXPECT_EQ(StateOf(id), v1::JOB_STATE_FAILED);
    EXPECT_EQ(std::ssize(ReadAll(id)), stored);
    EXPECT_THAT(jobs().Submit(NewJob(), Lane::kShort, RandomBytes(2 << 20)),
                FailsWith(Code::kResourceExhausted, "is full"));
    EXPECT_THAT(store_->CheckRoom(), FailsWith(Code::kResourceExhausted, "is full"));
  }
  ASSERT_OK(jobs().Delete(id));
  EXPECT_OK(store_->CheckRoom());
  ASSERT_OK(jobs().Submit(NewJob(), Lane::kShort));
  EXPECT_OK(Take()->Finish(Items(0, 1, RandomBytes(200'000)), absl::OkStatus()));
  store_.reset();
}

}  // namespace
}  // namespace slinky::store
