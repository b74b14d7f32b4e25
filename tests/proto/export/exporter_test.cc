// tests/e2e/cli reads each format back.
#include "proto/export/exporter.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <malloc.h>

#include <cmath>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "core/text/decode.h"
#include "proto/files/output_file.h"
#include "proto/files/scenario_file.h"
#include "tests/support/paths.h"
#include "tests/support/status.h"

namespace slinky::exports {
namespace {

using ::slinky::testing::FailsWith;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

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

// Two turns at each hundredth of a second, of which the second sinks by `sag` metres along z.
absl::StatusOr<Exporter> ExportSag(const ExportOptions& options, double sag, bool rings = true) {
  v1::Scenario scenario =
      files::ScenarioFile::Load(testing::SourcePath("examples/span40.yaml"))->scenario();
  scenario.set_gravity(2, -sag);
  absl::StatusOr<Exporter> exporter = Exporter::Create(scenario, options);
  for (int i = 0; exporter.ok() && i <= 100; ++i) {
    v1::Frame frame = Wave(exporter->needs_nodes() ? 3 : 0);
    frame.set_time(i * 0.01);
    frame.mutable_bars()->Resize(2 * 6, 0);
    frame.mutable_rings()->Resize(rings ? 2 * 13 : 0, 0);
    if (rings) frame.set_rings(13 + 2, -sag * frame.time());
    EXPECT_TRUE(i < exporter->first_frame() || exporter->Add(frame).ok());
  }
  return exporter;
}

TEST(Exporter, TakesATimeRangeAndAFrameRate) {
  const testing::ScratchFolder folder;
  ExportOptions options{.path = folder / "out.csv", .from = 0.29, .until = 0.39, .frame_rate = 30};
  ASSERT_OK(ExportSag(options, 0)->Finish());
  std::vector<double> times;
  std::ifstream file(options.path);
  for (std::string row; std::getline(file, row);) {
    if (row.ends_with(",1,0,0,0,0,0,0")) times.push_back(std::stod(row));
  }
  // The first frames at or after 0.29, 0.323, 0.357 and 0.39 s.
  EXPECT_THAT(times, ::testing::Pointwise(::testing::DoubleEq(), {0.29, 0.33, 0.36, 0.39}));

  options.frame_rate = 240;
  EXPECT_THAT(ExportSag(options, 0)->Warnings(false), ElementsAre(HasSubstr("only 100 frames")));
  options.until = 0.2;
  EXPECT_THAT(ExportSag(options, 0), FailsWith(absl::StatusCode::kInvalidArgument, "until: 0.2"));
  options.from = 99;
  EXPECT_THAT(ExportSag(options, 0), FailsWith(absl::StatusCode::kInvalidArgument, "from: 99"));
}

TEST(Exporter, WarnsWhereItFlattensTheMotion) {
  const testing::ScratchFolder folder;
  const ExportOptions bars{folder / "out.csv"}, rings{.path = bars.path, .rings = true};
  const ExportOptions nodes{.path = bars.path, .nodes = true};
  EXPECT_THAT(ExportSag(bars, 0.145)->Warnings(false), ElementsAre(HasSubstr("by up to 145 mm")));
  EXPECT_THAT(ExportSag(bars, 0.002)->Warnings(false), ElementsAre(HasSubstr("by up to 2 mm")));
  EXPECT_THAT(ExportSag(rings, 0.145)->Warnings(false), IsEmpty());
  EXPECT_THAT(ExportSag(bars, 0)->Warnings(false), IsEmpty());

  EXPECT_THAT(ExportSag(nodes, 0.145, false)->Warnings(false),
              ElementsAre(HasSubstr("without rings")));
  EXPECT_THAT(ExportSag(nodes, 0.145, false)->Warnings(true), IsEmpty());
  EXPECT_THAT(ExportSag(nodes, 0, false)->Warnings(false), IsEmpty());
}

TEST(Exporter, TakesAJobWhoseLaterFramesHaveMoreAfterAnUpgrade) {
  for (const std::string& format : ExportFormats()) {
    const testing::ScratchFolder folder;
    ASSERT_OK_AND_ASSIGN(Exporter exporter,
                         Exporter::Create(Example(), {folder / ("out." + format)}));
    v1::Frame frame = Wave(3);
    ASSERT_OK(exporter.Add(frame));
    frame.set_time(1);
    frame.mutable_node_velocities()->Resize(3 * 3, 0);
    frame.mutable_width_directions()->Resize(2 * 3, 1);
    ASSERT_OK(exporter.Add(frame));
    ASSERT_OK(exporter.Finish());
  }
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
