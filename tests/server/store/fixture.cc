#include "tests/server/store/fixture.h"

#include <chrono>
#include <random>
#include <thread>
#include <utility>

#include "server/store/common.h"
#include "server/store/job_record.h"
#include "tests/support/nats.h"

namespace slinky::store {

using namespace std::chrono_literals;

bool Eventually(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + 1min;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(10ms);
  }
  return true;
}

std::string RandomBytes(size_t size, int seed) {
  std::minstd_rand random(seed + 1);
  std::string bytes(size, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random() >> 8);
  return bytes;
}

v1::Job NewJob(const std::string& request_id, int priority, const std::string& group) {
  v1::Job job;
  job.mutable_simulation()->mutable_scenario()->set_duration(2.5);
  job.mutable_options()->set_request_id(request_id);
  job.mutable_options()->set_priority(priority);
  job.mutable_options()->set_group(group);
  return job;
}

Update Items(int64_t first, int64_t count, std::string bytes) {
  return {.batches = {{first, count, std::move(bytes)}}};
}

void StoreFixture::UseSharedNats() {
  static testing::NatsServers nats;
  ASSERT_OK(nats.Start());
  options_.nats = {.urls = nats.urls(), .prefix = NewId(), .lease = 2min, .timeout = 30s};
}

absl::Status StoreFixture::Reopen() {
  store_.reset();
  SLINKY_ASSIGN_OR_RETURN(store_, Open(options_));
  return absl::OkStatus();
}

std::string StoreFixture::Submit(const v1::Job& job, Lane lane) {
  const absl::StatusOr<Submitted> submitted = jobs().Submit(job, lane);
  EXPECT_OK(submitted);
  return submitted.ok() ? submitted->job.id() : "";
}

std::unique_ptr<Claim> StoreFixture::Take(const std::vector<Lane>& lanes) {
  std::stop_source give_up;
  const std::jthread timer([&](const std::stop_token& done) {
    if (Pause(1min, done)) give_up.request_stop();
  });
  return jobs().Take(lanes, give_up.get_token());
}

v1::JobState StoreFixture::StateOf(const std::string& id) {
  return jobs().GetStatus(id).value_or(v1::Job()).state();
}

std::string StoreFixture::ReadAll(const std::string& id, int64_t from) {
  std::string bytes;
  while (true) {
    const absl::StatusOr<Output> output = jobs().Read(id, from, 1000);
    EXPECT_OK(output);
    if (!output.ok() || output->batches.empty()) return bytes;
    for (const Batch& batch : output->batches) bytes += batch.bytes;
    from = output->batches.back().first + output->batches.back().count;
  }
}

int64_t StoreFixture::StoredBytes() { return store_->GetUsage().value().stored_bytes; }

void EachBackEnd::SetUp() {
  if (GetParam() == "nats") {
    ASSERT_NO_FATAL_FAILURE(UseSharedNats());
  }
  ASSERT_OK(Reopen());
}

INSTANTIATE_TEST_SUITE_P(Store, EachBackEnd, ::testing::Values("sqlite", "nats"),
                         [](const auto& info) { return info.param; });

}  // namespace slinky::store
