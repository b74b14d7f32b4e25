// A NATS account at its limit, which another program has filled.
#include "absl/strings/str_cat.h"
#include "server/store/nats/cluster.h"
#include "tests/server/store/fixture.h"
#include "tests/support/nats.h"

namespace slinky::store {
namespace {

class FullAccount : public StoreFixture {
 protected:
  void SetUp() override {
    ASSERT_OK(nats_.Start());
    options_.nats = {.urls = absl::StrCat("nats://a:a@127.0.0.1:", nats_.port(0)),
                     .timeout = std::chrono::seconds(30)};
    ASSERT_OK(Reopen());
    other_.emplace(options_, nats::Client::Connect(options_.nats).value());
  }
  void TearDown() override { store_.reset(); }

  // Smaller and smaller writes leave no room at all.
  void Fill() {
    for (const size_t size : {10'000, 500, 1}) {
      while (other_->blobs.Write("other", RandomBytes(size), 0).ok()) {
      }
    }
  }
  void Empty() { ASSERT_OK(other_->blobs.RemoveAll("other")); }

  testing::NatsServers nats_{
      1, "accounts { A { jetstream { max_file: 100000 }, users: [{user: a, password: a}] } }"};
  std::optional<nats::Cluster> other_;
};

TEST_F(FullAccount, ARefusedValueLeavesTheOneBeforeIt) {
  nats::Bucket& bucket = other_->bucket;
  uint64_t revision = 0;
  for (const std::string value : {"first", "second", "third"}) {
    ASSERT_OK_AND_ASSIGN(const uint64_t next, bucket.CompareAndSet("key", revision, value));
    ASSERT_GT(next, revision);
    EXPECT_EQ(bucket.CompareAndSet("key", revision, "stale").value(), 0);
    revision = next;
    Fill();
    for (int i = 0; i < 3; ++i) {
      EXPECT_TRUE(IsNoRoom(bucket.CompareAndSet("key", revision, RandomBytes(2000)).status()));
      ASSERT_OK_AND_ASSIGN(const nats::Entry entry, bucket.Get("key"));
      EXPECT_EQ(entry.value, value);
      EXPECT_EQ(entry.revision, revision);
    }
    Empty();
  }
}

TEST_F(FullAccount, JobsAndModelsStayAndCanBeDeleted) {
  v1::Model model;
  model.set_name("m");
  ASSERT_OK(store_->models().Add(model, "file"));
  const std::string ended = Submit();
  ASSERT_OK(Take()->Finish(Items(0, 1, RandomBytes(40'000)), absl::OkStatus()));
  const std::string queued = Submit();
  Fill();

  EXPECT_TRUE(IsNoRoom(jobs().Cancel(queued).status()));
  EXPECT_TRUE(IsNoRoom(jobs().Submit(NewJob(), Lane::kShort).status()));
  EXPECT_TRUE(IsNoRoom(store_->models().Add(model, "another").status()));
  ASSERT_OK(Reopen());
  EXPECT_TRUE(IsNoRoom(store_->CheckRoom()));
  EXPECT_THAT(jobs().Get("abcdefghjkmn"), FailsWith(Code::kNotFound, "no job"));
  EXPECT_EQ(StateOf(queued), v1::JOB_STATE_QUEUED);
  EXPECT_EQ(jobs().List({})->jobs.size(), 2);
  EXPECT_EQ(store_->models().ReadFile("m", 0).value(), "file");

  ASSERT_OK(jobs().Delete(ended));
  EXPECT_THAT(jobs().Get(ended), FailsWith(Code::kNotFound, "no job"));
  EXPECT_OK(store_->CheckRoom());
  EXPECT_OK(Take()->Finish({}, absl::OkStatus()));
  EXPECT_EQ(StateOf(queued), v1::JOB_STATE_SUCCEEDED);
}

TEST_F(FullAccount, AJobThatFillsItCanStillEnd) {
  const std::string id = Submit();
  const auto claim = Take();
  absl::Status full;
  for (const size_t size : {10'000, 300}) {
    while ((full = claim->Append(Items(claim->next_index(), 1, RandomBytes(size)))).ok()) {
    }
  }
  EXPECT_TRUE(IsNoRoom(store_->CheckRoom()));
  ASSERT_OK(claim->Finish({}, full));
  EXPECT_EQ(StateOf(id), v1::JOB_STATE_FAILED);
}

}  // namespace
}  // namespace slinky::store
