// Backups of a data folder, and putting them back.
#include <fstream>

#include "server/store/sqlite/connection.h"
#include "tests/server/store/fixture.h"

namespace slinky::store {
namespace {

namespace fs = std::filesystem;

class Backups : public StoreFixture {
 protected:
  void SetUp() override {
    ASSERT_OK(Reopen());
    id_ = Submit();
    ASSERT_OK(Take()->Finish(Items(0, 1, frames_), absl::OkStatus()));
  }

  // Calls `meanwhile` between the parts.
  std::string BackUp(const std::function<void()>& meanwhile = [] {}) {
    const std::unique_ptr<Backup> backup = store_->BeginBackup().value();
    std::string bytes;
    for (std::string part; !(part = backup->Next().value()).empty(); meanwhile()) bytes += part;
    EXPECT_EQ(std::ssize(bytes), backup->bytes());
    return bytes;
  }

  absl::StatusOr<fs::path> RestoreFrom(const std::string& bytes) {
    std::ofstream(folder_ / "copy") << bytes;
    return Restore(folder_ / "copy", options_.folder);
  }

  // Goes on in a folder that is as a crash would leave the present one.
  void Crash() {
    fs::copy(options_.folder, folder_ / "crashed");
    store_.reset();
    options_.folder = folder_ / "crashed";
  }

  const std::string frames_ = RandomBytes(1'500'000);
  std::string id_;
};

TEST_F(Backups, HoldOneMomentWhateverIsWrittenMeanwhile) {
  std::string later;
  const std::string backup = BackUp([&] {
    jobs().Delete(id_).IgnoreError();
    later = Submit();
    EXPECT_OK(Take()->Finish(Items(0, 1, RandomBytes(3 << 20, 1)), absl::OkStatus()));
    EXPECT_THAT(store_->BeginBackup(), FailsWith(Code::kFailedPrecondition, "another backup"));
  });
  EXPECT_TRUE(IsFolderInUse(RestoreFrom(backup).status()));
  Crash();
  ASSERT_OK_AND_ASSIGN(const fs::path aside, RestoreFrom(backup));
  ASSERT_OK(Reopen());
  EXPECT_TRUE(ReadAll(id_) == frames_);
  EXPECT_EQ(jobs().List({})->jobs.size(), 1);

  // What was set aside is a whole data folder.
  options_.folder = aside;
  ASSERT_OK(Reopen());
  EXPECT_EQ(StateOf(later), v1::JOB_STATE_SUCCEEDED);
}

TEST_F(Backups, ADamagedOneChangesNothing) {
  const std::string backup = BackUp();
  const std::string later = Submit();
  store_.reset();
  std::string flipped = backup;
  flipped[backup.size() / 2] ^= 1;
  for (const std::string& bad : {flipped, backup.substr(0, backup.size() - 1),
                                 backup.substr(0, 1 << 20), std::string(), RandomBytes(4096)}) {
    EXPECT_THAT(RestoreFrom(bad), FailsWith(Code::kDataLoss, "not a sound backup")) << bad.size();
  }
  ASSERT_OK(Reopen());
  EXPECT_EQ(StateOf(later), v1::JOB_STATE_QUEUED);
}

TEST_F(Backups, APlainCopyOfTheDatabaseCanBeRestoredToo) {
  store_.reset();
  ASSERT_OK(Restore(options_.folder / "slinky.db", folder_ / "new"));
  options_.folder = folder_ / "new";
  ASSERT_OK(Reopen());
  EXPECT_TRUE(ReadAll(id_) == frames_);
}

TEST_F(Backups, OneThatIsCopiedOverTheDatabaseAfterACrashIsRefused) {
  const std::string backup = BackUp();
  Submit();
  Crash();
  std::ofstream(options_.folder / "slinky.db") << backup;
  EXPECT_THAT(Reopen(), FailsWith(Code::kDataLoss, "--restore"));
  ASSERT_OK(RestoreFrom(backup));
  ASSERT_OK(Reopen());
  EXPECT_EQ(jobs().List({})->jobs.size(), 1);
}

TEST_F(Backups, AStoreThatMeetsDamageIsNoLongerReady) {
  store_.reset();
  const fs::path file = options_.folder / "slinky.db";
  const int64_t page = sqlite::Connection::Open(file)
                           .value()
                           ->Integer("SELECT rootpage FROM sqlite_schema WHERE name = 'batches'")
                           .value();
  std::fstream(file, std::ios::in | std::ios::out).seekp((page - 1) * 8192) << RandomBytes(8192);
  ASSERT_OK(Reopen());
  EXPECT_THAT(jobs().Read(id_, 0, 1), FailsWith(Code::kDataLoss, "malformed"));
  EXPECT_THAT(store_->GetUsage(), FailsWith(Code::kDataLoss, "--restore"));
}

}  // namespace
}  // namespace slinky::store
