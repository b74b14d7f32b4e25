// The memory budget, and where its default comes from.
#include <future>

#include "server/daemon/machine.h"
#include "server/jobs/memory_budget.h"
#include "tests/server/daemon/fixture.h"

namespace slinky::testing {
namespace {

using server::MemoryBudget;
using server::MemoryLease;

constexpr int64_t kMegabyte = 1'000'000;

TEST(MemoryBudget, LeasesAddUpAndGoBack) {
  MemoryBudget budget(100 * kMegabyte);
  EXPECT_THAT(budget.Take(101 * kMegabyte, "size"),
              FailsWith(kExhausted, "size: this needs 101 MB"));
  {
    ASSERT_OK_AND_ASSIGN(MemoryLease lease, budget.Take(60 * kMegabyte, "a"));
    EXPECT_THAT(budget.Take(60 * kMegabyte, "b"), FailsWith(kExhausted, "try again later"));
    EXPECT_THAT(lease.Grow(60 * kMegabyte, "a"), FailsWith(kExhausted, "--memory"));
    EXPECT_OK(lease.Grow(40 * kMegabyte, "a"));
    EXPECT_EQ(budget.taken(), budget.total());
  }
  EXPECT_EQ(budget.taken(), 0);
}

TEST(MemoryBudget, OnlyASmallJobPassesOneThatWaits) {
  MemoryBudget budget(1000);
  std::optional<MemoryLease> running = budget.Take(500, "running").value();
  auto large = std::async([&] { return budget.Await(900, "large", NeverStop).status(); });
  ASSERT_TRUE(Eventually([&] { return budget.waiting() == 1; }));
  EXPECT_TRUE(absl::IsCancelled(budget.Await(200, "middling", [] { return true; }).status()));
  EXPECT_OK(budget.Await(1, "small", NeverStop));
  running.reset();
  EXPECT_OK(large.get());
}

TEST(UsableMemory, IsTheLeastLimitOfTheCgroupAndThoseAboveIt) {
  const ScratchFolder root;
  const auto write = [&](const std::string& name, const std::string& text) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  };
  EXPECT_GT(server::UsableMemory(root.path()), 100 * kMegabyte);
  write("proc/self/cgroup", "0::/a/b\n");
  write("sys/fs/cgroup/a/memory.max", "5000\n");
  write("sys/fs/cgroup/a/b/memory.max", "max\n");
  EXPECT_EQ(server::UsableMemory(root.path()), 5000);
  write("proc/self/cgroup", "4:memory:/elsewhere\n");
  write("sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n");
  EXPECT_EQ(server::UsableMemory(root.path()), 7000);
}

}  // namespace
}  // namespace slinky::testing
