// tests/e2e/cli reads each format back.
#include "proto/export/exporter.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <malloc.h>

#include <cmath>
#include <filesystem>
#include <string>

#include "core/text/decode.h"
#include "proto/files/output_file.h"
#include "proto/files/scenario_file.h"
#include "tests/support/paths.h"
#include "tests/support/status.h"

namespace slinky::exports {
namespace {

using ::slinky::testing::FailsWith;

v1::Scenario Example() {
  return files::ScenarioFile::Load(testing::SourcePath("examples/cantilever.yaml"))->scenario();
}

v1::Frame Wave(int nodes) {
  v1::Frame frame;
  for (int i = 0; i < nodes; ++i) {
    for (const double x : {0.1 * i, std::sin(i), std::cos(i)}) frame.add_nodes(x);
  }
  return frame;
}

size_t BytesInUse() { return mallinfo2().uordblks + mallinfo2().hblkhd; }

TEST(Exporter, MemoryDoesNotGrowWithTheFrames) {
  for (const std::string& format : ExportFormats()) {
    const testing::ScratchFolder folder;
    ASSERT_OK_AND_ASSIGN(Exporter exporter,
                         Exporter::Create(Example(), {folder / ("out." + format)}));
    v1::Frame frame = Wave(400);
    size_t early = 0;
    for (int i = 0; i < 528; ++i) {
      if (i == 128) early = BytesInUse();
      frame.set_index(i);
      frame.set_time(i);
      ASSERT_OK(exporter.Add(frame));
    }
    // The later frames hold 3.8 MB.
    EXPECT_LT(BytesInUse(), early + 500'000) << format;
  }
}

TEST(Exporter, RefusesFramesThatDoNotFit) {
  const testing::ScratchFolder folder;
  const ExportOptions options{folder / "out.glb"};
  ASSERT_OK_AND_ASSIGN(Exporter uneven, Exporter::Create(Example(), options));
  EXPECT_THAT(uneven.Finish(), FailsWith(absl::StatusCode::kFailedPrecondition, "no frames"));
  ASSERT_OK(uneven.Add(Wave(3)));
  EXPECT_THAT(uneven.Add(Wave(4)), FailsWith(absl::StatusCode::kDataLoss, "wrong size"));
  EXPECT_THAT(Exporter::Create(Example(), options)->Add(Wave(0)),
              FailsWith(absl::StatusCode::kFailedPrecondition, "nodes"));
  EXPECT_THAT(Exporter::Create(Example(), options)->Add(Wave(70'000)),
              FailsWith(absl::StatusCode::kResourceExhausted, "65535 nodes"));
}

TEST(OutputFile, ReplacesWhatALinkPointsToAndKeepsItsPermissions) {
  namespace fs = std::filesystem;
  const testing::ScratchFolder folder;
  ASSERT_OK(files::WriteFile(folder / "file", "old"));
  fs::permissions(folder / "file", fs::perms::owner_all);
  fs::create_symlink("file", folder / "link");
  ASSERT_OK(files::WriteFile(folder / "link", "new"));
  EXPECT_TRUE(fs::is_symlink(folder / "link"));
  EXPECT_EQ(text::ReadFile(folder / "file", 10).value_or(""), "new");
  EXPECT_EQ(fs::status(folder / "file").permissions(), fs::perms::owner_all);
}

}  // namespace
}  // namespace slinky::exports
