// Stored jobs, their output, models and data sets, in both back ends.
#include <future>
#include <set>

#include "absl/strings/str_cat.h"
#include "tests/server/store/fixture.h"

namespace slinky::store {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;

// Above NATS's payload limit.
constexpr size_t kLarge = 2'500'000;

// Text that means something to SQL, to NATS or to a file system.
const std::string kOddNames[] = {"*",    ">",     "a.b", "a b\r\n",
                                 "../x", "'; --", "ä",   std::string("a\0b", 3)};

std::vector<std::string> Ids(const absl::StatusOr<JobPage>& page) {
  std::vector<std::string> ids;
  for (const v1::Job& job : page.value().jobs) ids.push_back(job.id());
  return ids;
}

v1::Model Named(const std::string& name, int least_version = 0) {
  v1::Model model;
  model.set_name(name);
  model.set_version(least_version);
  return model;
}

TEST_P(EachBackEnd, AJobKeepsItsStoryOverARestart) {
  v1::Job job = NewJob();
  job.set_total_frames(2);
  const std::string id = Submit(job);
  Update update = Items(0, 2, "ab");
  update.changes.set_compute_seconds(0.5);
  update.changes.mutable_summary()->add_warnings("once");
  {
    const auto claim = Take();
    ASSERT_OK(claim->Append({.changes = update.changes}));
    ASSERT_OK(claim->Finish(update, absl::OkStatus()));
  }
  ASSERT_OK(Reopen());

  ASSERT_OK_AND_ASSIGN(job, jobs().Get(id));
  EXPECT_EQ(job.state(), v1::JOB_STATE_SUCCEEDED);
  EXPECT_EQ(job.simulation().scenario().duration(), 2.5);
  EXPECT_EQ(job.frames(), 2);
  EXPECT_EQ(job.total_frames(), 2);
  EXPECT_EQ(job.progress(), 1);
  EXPECT_EQ(job.compute_seconds(), 0.5);
  EXPECT_THAT(job.summary().warnings(), ElementsAre("once"));
  EXPECT_TRUE(job.has_create_time() && job.has_start_time() && job.has_end_time());
  EXPECT_FALSE(jobs().GetStatus(id).value().has_simulation());
}

TEST_P(EachBackEnd, AFailureIsKeptEvenIfItsTextIsNotUtf8) {
  const std::string id = Submit();
  ASSERT_OK(Take()->Finish({}, absl::AbortedError("at \xff")));
  ASSERT_OK_AND_ASSIGN(const v1::Job job, jobs().Get(id));
  EXPECT_EQ(job.state(), v1::JOB_STATE_FAILED);
  EXPECT_EQ(job.error().code(), static_cast<int>(Code::kAborted));
  EXPECT_EQ(job.error().message(), "at \\xff");
}

TEST_P(EachBackEnd, ReadsFromAnyItemAndNoMoreThanAsked) {
  // Enough for three levels of the cluster's index.
  constexpr int kBatches = 1100;
  const std::string id = Submit();
  Update update;
  for (int i = 0; i < kBatches; ++i) update.batches.push_back({3 * i, 3, absl::StrCat(1000 + i)});
  ASSERT_OK(Take()->Finish(update, absl::OkStatus()));

  for (int item = 0; item < 3 * kBatches - 6; item += 47) {
    ASSERT_OK_AND_ASSIGN(const Output output, jobs().Read(id, item, 10));
    ASSERT_EQ(output.batches.size(), 3);
    for (int i = 0; i < 3; ++i) {
      EXPECT_EQ(output.batches[i].first, 3 * (item / 3 + i));
      EXPECT_EQ(output.batches[i].bytes, absl::StrCat(1000 + item / 3 + i));
    }
  }
  EXPECT_EQ(ReadAll(id).size(), 4 * kBatches);
  ASSERT_OK_AND_ASSIGN(const Output end, jobs().Read(id, 3 * kBatches, 10));
  EXPECT_TRUE(end.batches.empty() && HasEnded(end.status));
}

TEST_P(EachBackEnd, WorkItemsAndCheckpointsMayBeLarge) {
  v1::Job job = NewJob();
  auto& points = *job.mutable_simulation()->mutable_scenario()->mutable_rod()->mutable_points();
  for (int i = 0; i < 50'000; ++i) {
    auto& point = *points.Add();
    point.set_x(i);
    point.set_y(1);
    point.set_z(2);
  }
  const std::string id = Submit(job);
  const auto claim = Take();
  EXPECT_EQ(claim->job().simulation().scenario().rod().points_size(), 50'000);
  EXPECT_EQ(jobs().List({})->jobs.at(0).simulation().scenario().rod().points_size(), 0);

  Update update = Items(0, 1, RandomBytes(kLarge));
  update.checkpoint = RandomBytes(kLarge, 1);
  ASSERT_OK(claim->Append(update));
  const int64_t stored = StoredBytes();
  update.checkpoint = RandomBytes(kLarge, 2);
  ASSERT_OK(claim->Append({.checkpoint = update.checkpoint}));
  EXPECT_NEAR(StoredBytes(), stored, 0.1 * kLarge);
  EXPECT_TRUE(ReadAll(id) == update.batches[0].bytes);
  EXPECT_TRUE(jobs().GetCheckpoint(id).value() == *update.checkpoint);
}

TEST_P(EachBackEnd, ListsNewestFirstInPagesAndByFilter) {
  std::vector<std::string> ids;
  for (int i = 0; i < 5; ++i) ids.push_back(Submit(NewJob("", 0, i % 2 == 0 ? "*" : "odd")));
  ASSERT_OK(jobs().Cancel(ids[2]));

  const absl::StatusOr<JobPage> first = jobs().List({.page_size = 3});
  EXPECT_THAT(Ids(first), ElementsAre(ids[4], ids[3], ids[2]));
  const std::string later = Submit();
  const auto second = jobs().List({.page_size = 2, .page_token = first->next_page_token});
  EXPECT_THAT(Ids(second), ElementsAre(ids[1], ids[0]));
  EXPECT_EQ(second->next_page_token, "");

  EXPECT_THAT(Ids(jobs().List({.group = "*"})), ElementsAre(ids[4], ids[2], ids[0]));
  EXPECT_THAT(Ids(jobs().List({.states = {v1::JOB_STATE_CANCELLED}})), ElementsAre(ids[2]));
  EXPECT_THAT(
      Ids(jobs().List({.states = {v1::JOB_STATE_QUEUED, v1::JOB_STATE_FAILED}, .group = "*"})),
      ElementsAre(ids[4], ids[0]));
  EXPECT_THAT(Ids(jobs().List({.group = "none"})), IsEmpty());
  EXPECT_THAT(jobs().List({.page_token = "x"}), FailsWith(Code::kInvalidArgument, "page_token"));
}

TEST_P(EachBackEnd, DeletingFreesTheSpaceAndTheRequestId) {
  const std::string kept = Submit();
  ASSERT_OK(Take()->Finish(Items(0, 1, RandomBytes(5000)), absl::OkStatus()));
  const int64_t before = StoredBytes();
  const std::string id = Submit(NewJob("again"));
  EXPECT_THAT(jobs().Delete(id), FailsWith(Code::kFailedPrecondition, "cancel it"));
  ASSERT_OK(Take()->Finish(Items(0, 1, RandomBytes(kLarge)), absl::OkStatus()));
  EXPECT_GT(StoredBytes(), before + kLarge - 50'000);

  ASSERT_OK(jobs().Delete(id));
  EXPECT_LT(StoredBytes(), before + 50'000);
  EXPECT_THAT(jobs().Delete(id), FailsWith(Code::kNotFound, id));
  EXPECT_THAT(Ids(jobs().List({})), ElementsAre(kept));
  EXPECT_EQ(ReadAll(kept), RandomBytes(5000));
  const std::string again = Submit(NewJob("again"));
  EXPECT_NE(again, id);
  EXPECT_EQ(Submit(NewJob("again")), again);
}

TEST_P(EachBackEnd, RetentionRemovesOnlyJobsThatHaveEnded) {
  const std::string waiting = Submit();
  const std::string ended = Submit();
  ASSERT_OK(jobs().Cancel(ended));
  options_.retention = std::chrono::milliseconds(100);
  ASSERT_OK(Reopen());
  EXPECT_TRUE(Eventually([&] { return absl::IsNotFound(jobs().Get(ended).status()); }));
  EXPECT_EQ(StateOf(waiting), v1::JOB_STATE_QUEUED);
}

TEST_P(EachBackEnd, TheQuotaRefusesGrowthAndLetsJobsEnd) {
  options_.quota_bytes = 1'000'000;
  ASSERT_OK(Reopen());
  const std::string id = Submit();
  const std::string half = RandomBytes(500'000);
  const auto claim = Take();
  ASSERT_OK(claim->Append(Items(0, 1, half)));
  const absl::Status full = claim->Append(Items(1, 1, half));
  EXPECT_THAT(full, FailsWith(Code::kResourceExhausted, "quota"));
  EXPECT_THAT(store_->models().Add(Named("m"), half), FailsWith(Code::kResourceExhausted, "quota"));
  ASSERT_OK(claim->Finish({}, full));
  EXPECT_EQ(jobs().Get(id).value().frames(), 1);
  ASSERT_OK(jobs().Delete(id));
  EXPECT_OK(store_->models().Add(Named("m"), half));
}

TEST_P(EachBackEnd, AnyTextIsSafeAsAName) {
  Submit();
  for (const std::string& name : kOddNames) {
    EXPECT_THAT(jobs().Get(name), FailsWith(Code::kNotFound, "no job"));
    EXPECT_THAT(jobs().Read(name, 0, 1), FailsWith(Code::kNotFound, "no job"));
    EXPECT_THAT(jobs().Cancel(name), FailsWith(Code::kNotFound, "no job"));
    EXPECT_THAT(store_->datasets().Delete(name), FailsWith(Code::kNotFound, "no data set"));
    EXPECT_THAT(store_->models().Get(name, 0), FailsWith(Code::kNotFound, "no model"));
    EXPECT_EQ(store_->models().Add(Named(name), name).value().version(), 1);
    EXPECT_EQ(store_->models().ReadFile(name, 0).value(), name);
  }
}

TEST_P(EachBackEnd, ModelVersionsNeverChangeAndAreNeverReused) {
  ModelStore& models = store_->models();
  const std::string large = RandomBytes(kLarge);
  EXPECT_EQ(models.Add(Named("b", 2), large).value().version(), 2);
  EXPECT_EQ(models.Add(Named("b", 2), "third", "job").value().version(), 3);
  EXPECT_EQ(models.Add(Named("b", 2), "repeat", "job").value().version(), 3);
  EXPECT_EQ(models.Add(Named("a"), "other").value().version(), 1);
  EXPECT_EQ(models.ReadFile("b", 0).value(), "third");
  EXPECT_TRUE(models.ReadFile("b", 2).value() == large);
  std::vector<std::string> names;
  const std::vector<v1::Model> all = models.List("").value();
  for (const v1::Model& model : all) names.push_back(absl::StrCat(model.name(), model.version()));
  EXPECT_THAT(names, ElementsAre("a1", "b2", "b3"));

  ASSERT_OK(models.Delete("b", 3));
  EXPECT_EQ(models.Get("b", 0).value().version(), 2);
  EXPECT_THAT(models.Delete("b", 3), FailsWith(Code::kNotFound, "b@3"));
  ASSERT_OK(models.Delete("b", 0));
  EXPECT_THAT(models.List("b").value(), IsEmpty());
  EXPECT_LT(StoredBytes(), kLarge / 2);
  EXPECT_EQ(models.Add(Named("b"), "fourth").value().version(), 4);
}

TEST_P(EachBackEnd, ADatasetIsWholeOrAbsent) {
  DatasetStore& datasets = store_->datasets();
  ASSERT_OK(datasets.Create().value()->Append(RandomBytes(kLarge)));
  EXPECT_LT(StoredBytes(), kLarge / 2);

  ASSERT_OK_AND_ASSIGN(const auto writer, datasets.Create());
  for (int i = 0; i < 40; ++i) ASSERT_OK(writer->Append(RandomBytes(100 * i, i)));
  EXPECT_THAT(datasets.List().value(), IsEmpty());
  ASSERT_OK_AND_ASSIGN(const Dataset first, writer->Commit("first"));
  ASSERT_OK_AND_ASSIGN(const Dataset second, datasets.Create().value()->Commit(""));
  ASSERT_OK_AND_ASSIGN(const std::vector<Dataset> all, datasets.List());
  ASSERT_EQ(all.size(), 2);
  EXPECT_EQ(all[0].description, "first");
  EXPECT_EQ(all[0].chunks, 40);
  EXPECT_EQ(all[0].bytes, 78'000);
  for (int i = 0; i < 40; ++i)
    EXPECT_EQ(datasets.ReadChunk(first.id, i).value(), RandomBytes(100 * i, i));
  EXPECT_THAT(datasets.ReadChunk(first.id, 40), FailsWith(Code::kNotFound, "chunk 40"));
  EXPECT_THAT(datasets.ReadChunk(first.id, -1), FailsWith(Code::kNotFound, "chunk -1"));

  ASSERT_OK(datasets.Delete(first.id));
  EXPECT_THAT(datasets.Get(first.id), FailsWith(Code::kNotFound, first.id));
  EXPECT_OK(datasets.Get(second.id));
}

}  // namespace
}  // namespace slinky::store
