// The queue and its claims, in both back ends.
#include <atomic>
#include <future>
#include <mutex>
#include <set>
#include <thread>

#include "tests/server/store/fixture.h"

namespace slinky::store {
namespace {

using ::testing::HasSubstr;

TEST_P(EachBackEnd, TakesByPriorityAndThenByAge) {
  const std::string low = Submit(NewJob("", -100));
  const std::string first = Submit();
  const std::string high = Submit(NewJob("", 7), Lane::kLong);
  const std::string second = Submit();
  const std::string highest = Submit(NewJob("", 100));
  for (const std::string& id : {highest, high, first, second, low}) {
    const auto claim = Take({Lane::kShort, Lane::kLong});
    EXPECT_EQ(claim->job().id(), id);
    ASSERT_OK(claim->Finish({}, absl::OkStatus()));
  }
}

TEST_P(EachBackEnd, AWorkerTakesFromItsOwnLanesOnly) {
  const std::string training = Submit(NewJob("", 100), Lane::kTraining);
  const std::string quick = Submit();
  EXPECT_EQ(Take()->job().id(), quick);
  EXPECT_EQ(StateOf(training), v1::JOB_STATE_QUEUED);
}

TEST_P(EachBackEnd, AWaitingWorkerWakesForAJobOrAStop) {
  auto waiting = std::async(std::launch::async, [&] { return Take(); });
  const std::string id = Submit();
  EXPECT_EQ(waiting.get()->job().id(), id);

  const Lane lanes[] = {Lane::kLong};
  const std::jthread idle(
      [&](std::stop_token stop) { EXPECT_EQ(jobs().Take(lanes, stop), nullptr); });
}

TEST_P(EachBackEnd, RacingWorkersTakeEachJobOnce) {
  std::mutex mutex;
  std::multiset<std::string> taken;
  std::multiset<std::string> submitted;
  const auto work = [&](const std::stop_token& stop) {
    const Lane lanes[] = {Lane::kShort, Lane::kLong};
    while (const auto claim = jobs().Take(lanes, stop)) {
      EXPECT_OK(claim->Finish({}, absl::OkStatus()));
      const std::lock_guard lock(mutex);
      taken.insert(claim->job().id());
    }
  };
  const std::jthread workers[] = {std::jthread(work), std::jthread(work), std::jthread(work)};
  for (int i = 0; i < 60; ++i) submitted.insert(Submit(NewJob("", i % 3), Lane{i % 2}));
  EXPECT_TRUE(Eventually([&] {
    const std::lock_guard lock(mutex);
    return taken == submitted;
  }));
}

TEST_P(EachBackEnd, TheQueueIsBoundedButARepeatIsNotRefused) {
  options_.max_queued = 2;
  ASSERT_OK(Reopen());
  const std::string first = Submit(NewJob("first"));
  const std::string second = Submit();
  EXPECT_THAT(jobs().Submit(NewJob(), Lane::kLong),
              FailsWith(Code::kResourceExhausted, "the queue is full"));
  EXPECT_EQ(Submit(NewJob("first")), first);

  ASSERT_OK(jobs().Cancel(second));
  EXPECT_OK(jobs().Submit(NewJob(), Lane::kLong));
  const auto claim = Take();
  EXPECT_OK(jobs().Submit(NewJob(), Lane::kLong));
  ASSERT_OK_AND_ASSIGN(const Usage usage, store_->GetUsage());
  EXPECT_EQ(usage.queued_jobs, 2);
  EXPECT_EQ(usage.running_jobs, 1);
}

TEST_P(EachBackEnd, RacingRepeatsOfARequestMakeOneJob) {
  std::vector<std::future<absl::StatusOr<Submitted>>> calls(6);
  for (auto& call : calls) {
    call = std::async(std::launch::async,
                      [&] { return jobs().Submit(NewJob("a b.*>"), Lane::kShort); });
  }
  std::set<std::string> ids;
  int created = 0;
  for (auto& call : calls) {
    ASSERT_OK_AND_ASSIGN(const Submitted submitted, call.get());
    ids.insert(submitted.job.id());
    created += submitted.created;
  }
  EXPECT_EQ(ids.size(), 1);
  EXPECT_EQ(created, 1);
  EXPECT_EQ(jobs().List({})->jobs.size(), 1);

  const auto claim = Take();
  const std::string other = Submit();
  EXPECT_EQ(Take()->job().id(), other);
  EXPECT_OK(claim->Finish({}, absl::OkStatus()));
}

TEST_P(EachBackEnd, AJobResumesFromItsCheckpointWithItsItems) {
  ASSERT_OK_AND_ASSIGN(const Submitted submitted, jobs().Submit(NewJob(), Lane::kShort, "given"));
  auto claim = Take();
  EXPECT_EQ(claim->checkpoint(), "given");
  Update update = Items(0, 3, "abc");
  update.checkpoint = "after c";
  ASSERT_OK(claim->Append(update));
  ASSERT_OK(claim->Append(Items(3, 1, "d")));
  claim.reset();
  ASSERT_OK(Reopen());

  claim = Take();
  EXPECT_EQ(claim->job().attempts(), 2);
  EXPECT_EQ(claim->job().simulation().scenario().duration(), 2.5);
  EXPECT_EQ(claim->checkpoint(), "after c");
  EXPECT_EQ(claim->next_index(), 4);
  EXPECT_THAT(claim->Append(Items(3, 2, "de")), FailsWith(Code::kInternal, "does not follow"));
  EXPECT_THAT(claim->Append(Items(5, 1, "f")), FailsWith(Code::kInternal, "does not follow"));
  ASSERT_OK(claim->Finish(Items(4, 1, "e"), absl::OkStatus()));
  EXPECT_EQ(ReadAll(submitted.job.id()), "abcde");
  EXPECT_EQ(jobs().GetCheckpoint(submitted.job.id()).value(), "after c");
}

TEST_P(EachBackEnd, AJobThatKeepsKillingItsWorkerFails) {
  const std::string id = Submit();
  // The same checkpoint again and again is no headway.
  for (int i = 0; i < options_.max_attempts; ++i)
    ASSERT_OK(Take()->Append({.checkpoint = "start"}));
  ASSERT_OK_AND_ASSIGN(const v1::Job job, jobs().Get(id));
  EXPECT_EQ(job.state(), v1::JOB_STATE_FAILED);
  EXPECT_THAT(job.error().message(), HasSubstr("died 5 times"));
}

TEST_P(EachBackEnd, DrainsAndDeathsWithHeadwayDoNotFailAJob) {
  const std::string id = Submit();
  for (int i = 0; i < 2 * options_.max_attempts; ++i) ASSERT_OK(Take()->Release({}));
  for (int i = 0; i < 2 * options_.max_attempts; ++i) {
    Update update = Items(i, 1, "x");
    update.checkpoint = "further";
    ASSERT_OK(Take()->Append(update));
  }
  EXPECT_EQ(StateOf(id), v1::JOB_STATE_QUEUED);
}

TEST_P(EachBackEnd, AReleasedClaimCannotWriteOverItsSuccessor) {
  const std::string id = Submit();
  const auto old_claim = Take();
  ASSERT_OK(old_claim->Release(Items(0, 1, "a")));
  const auto claim = Take();
  EXPECT_THAT(old_claim->Append(Items(1, 1, "X")), FailsWith(Code::kAborted, id));
  ASSERT_OK(claim->Finish(Items(1, 1, "b"), absl::OkStatus()));
  EXPECT_EQ(ReadAll(id), "ab");
}

TEST_P(EachBackEnd, CancellingStopsTheWorkerAndKeepsItsItems) {
  const std::string id = Submit();
  const std::string waiting = Submit();
  auto claim = Take();
  ASSERT_OK(claim->Append(Items(0, 1, "a")));
  EXPECT_FALSE(claim->lost().stop_requested());
  EXPECT_EQ(jobs().Cancel(id).value().state(), v1::JOB_STATE_CANCELLED);
  EXPECT_TRUE(Eventually([&] { return claim->lost().stop_requested(); }));
  EXPECT_THAT(claim->Finish(Items(1, 1, "b"), absl::OkStatus()), FailsWith(Code::kCancelled, id));
  EXPECT_EQ(ReadAll(id), "a");
  ASSERT_OK(jobs().Delete(id));
  EXPECT_THAT(claim->Append(Items(1, 1, "b")), FailsWith(Code::kCancelled, id));
  claim.reset();

  ASSERT_OK(jobs().Cancel(waiting));
  const std::string next = Submit();
  claim = Take();
  EXPECT_EQ(claim->job().id(), next);
  ASSERT_OK(claim->Finish({}, absl::OkStatus()));
  EXPECT_EQ(jobs().Cancel(next).value().state(), v1::JOB_STATE_SUCCEEDED);
  EXPECT_TRUE(Eventually([&] {
    const Usage usage = store_->GetUsage().value();
    return usage.queued_jobs + usage.running_jobs == 0;
  }));
}

TEST_P(EachBackEnd, WatchersHearOfEachStepUntilTheyLeave) {
  const std::string id = Submit();
  std::atomic<int> calls = 0;
  auto watch = jobs().Watch(
      id, [&] { ++calls; }, Interest::kAnyChange);
  const auto claim = Take();
  EXPECT_TRUE(Eventually([&] { return calls >= 1; }));
  ASSERT_OK(claim->Append(Items(0, 1, "a")));
  EXPECT_TRUE(Eventually([&] { return calls >= 2; }));

  watch.reset();
  const int before = calls;
  std::atomic<bool> heard = false;
  watch = jobs().Watch(
      id, [&] { heard = true; }, Interest::kAnyChange);
  ASSERT_OK(claim->Finish({}, absl::OkStatus()));
  EXPECT_TRUE(Eventually([&] { return heard.load(); }));
  EXPECT_EQ(calls, before);
}

TEST_P(EachBackEnd, AWatcherOfTheEndHearsOfEachWayToEnd) {
  const auto expect_news = [&](const std::string& id, const std::function<absl::Status()>& end) {
    std::atomic<bool> heard = false;
    const auto watch = jobs().Watch(
        id, [&] { heard = true; }, Interest::kEnd);
    EXPECT_OK(end());
    EXPECT_TRUE(Eventually([&] { return heard.load(); }));
  };
  const std::string finished = Submit();
  const auto claim = Take();
  expect_news(finished, [&] { return claim->Finish({}, absl::OkStatus()); });
  expect_news(finished, [&] { return jobs().Delete(finished); });
  const std::string cancelled = Submit();
  expect_news(cancelled, [&] { return jobs().Cancel(cancelled).status(); });
}

}  // namespace
}  // namespace slinky::store
