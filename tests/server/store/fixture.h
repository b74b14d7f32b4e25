// What the store's tests share.
#ifndef SLINKY_TESTS_SERVER_STORE_FIXTURE_H_
#define SLINKY_TESTS_SERVER_STORE_FIXTURE_H_

#include <gtest/gtest.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "server/store/store.h"
#include "tests/support/paths.h"
#include "tests/support/status.h"

namespace slinky::store {

using Code = absl::StatusCode;
using ::slinky::testing::FailsWith;

// Whether the condition comes true within a minute.
bool Eventually(const std::function<bool()>& condition);

// The same for the same seed, and with every byte value.
std::string RandomBytes(size_t size, int seed = 0);

v1::Job NewJob(const std::string& request_id = "", int priority = 0, const std::string& group = "");

// One batch, of items `first` to `first + count - 1`.
Update Items(int64_t first, int64_t count, std::string bytes);

class StoreFixture : public ::testing::Test {
 protected:
  StoreFixture() { options_.folder = folder_ / "data"; }

  // Uses a prefix of its own on a NATS server that the tests share.
  void UseSharedNats();
  // Closes the store, and opens it with `options_`.
  absl::Status Reopen();

  JobStore& jobs() { return store_->jobs(); }
  // Gives the id.
  std::string Submit(const v1::Job& job = NewJob(), Lane lane = Lane::kShort);
  // Null if no job comes within a minute.
  std::unique_ptr<Claim> Take(const std::vector<Lane>& lanes = {Lane::kShort});
  v1::JobState StateOf(const std::string& id);
  // The bytes of all batches from item `from` on.
  std::string ReadAll(const std::string& id, int64_t from = 0);
  int64_t StoredBytes();

  testing::ScratchFolder folder_;
  Options options_;
  std::unique_ptr<Store> store_;
};

// Runs each test against both back ends.
class EachBackEnd : public StoreFixture, public ::testing::WithParamInterface<std::string> {
 protected:
  void SetUp() override;
};

}  // namespace slinky::store

#endif  // SLINKY_TESTS_SERVER_STORE_FIXTURE_H_
