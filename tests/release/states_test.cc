// Engine states that a release saved are taken up where they stood, and go on as they did then.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <memory>
#include <string>
#include <vector>

#include "core/esnn/esnn_engine.h"
#include "core/rod/der_engine.h"
#include "core/status_macros.h"
#include "proto/convert/scenario.h"
#include "slinky/v1/frame.pb.h"
#include "tests/support/paths.h"
#include "tests/support/status.h"

namespace slinky {
namespace {

namespace fs = std::filesystem;

std::string Bytes(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

std::vector<fs::path> StateFiles() {
  std::vector<fs::path> files;
  for (const fs::directory_entry& entry :
       fs::recursive_directory_iterator(testing::SourcePath("tests/release"))) {
    if (entry.path().extension() == ".state") files.push_back(entry.path());
  }
  std::sort(files.begin(), files.end());
  return files;
}

std::vector<double> NodesOf(Engine& engine) {
  Frame frame;
  engine.Observe({.nodes = true}, &frame);
  std::vector<double> numbers;
  for (const Vec3& node : frame.nodes) numbers.insert(numbers.end(), node.begin(), node.end());
  return numbers;
}

double GreatestDifference(const auto& a, const auto& b) {
  if (std::ssize(a) != std::ssize(b)) return INFINITY;
  double greatest = 0;
  for (int i = 0; i < std::ssize(a); ++i) greatest = std::max(greatest, std::abs(a[i] - b[i]));
  return greatest;
}

class ReleasedState : public ::testing::TestWithParam<fs::path> {
 protected:
  void SetUp() override {
    ASSERT_TRUE(frames_.ParseFromString(Sibling(".frames")));
    v1::Scenario message;
    ASSERT_TRUE(message.ParseFromString(Sibling(".scenario")));
    ASSERT_OK_AND_ASSIGN(const Scenario scenario, convert::FromProto(message));
    ASSERT_OK_AND_ASSIGN(engine_, Create(scenario));
  }

  static std::string Sibling(const char* extension) {
    return Bytes(fs::path(GetParam()).replace_extension(extension));
  }

  static absl::StatusOr<std::unique_ptr<Engine>> Create(const Scenario& scenario) {
    if (GetParam().stem().string().starts_with("der")) return CreateDerEngine(scenario);
    const fs::path file = GetParam().parent_path() / "../models/slinky.slinky-model";
    SLINKY_ASSIGN_OR_RETURN(const auto model, EsnnModel::Parse(Bytes(file)));
    return CreateEsnnEngine(scenario, model);
  }

  // As the release had them when it saved, and at the end of its run.
  const v1::Frame& saved() const { return frames_.frames(0); }
  const v1::Frame& later() const { return frames_.frames(1); }

  v1::FrameBatch frames_;
  std::unique_ptr<Engine> engine_;
};

// Rounding, in m.
constexpr double kSamePlace = 1e-12;

TEST_P(ReleasedState, IsRestoredAndGoesOn) {
  ASSERT_OK(engine_->Restore(Bytes(GetParam())));
  EXPECT_DOUBLE_EQ(engine_->time(), saved().time());
  EXPECT_LT(GreatestDifference(NodesOf(*engine_), saved().nodes()), kSamePlace);

  // Today's steps may differ from the release's, and so may the result by the release's own error.
  // A state that lost its velocities would miss by about the whole motion.
  ASSERT_OK(engine_->AdvanceTo(later().time(), NeverStop));
  const double motion = GreatestDifference(saved().nodes(), later().nodes());
  EXPECT_LT(GreatestDifference(NodesOf(*engine_), later().nodes()), 0.1 * motion);
}

TEST_P(ReleasedState, IsContinued) {
  ASSERT_OK(engine_->Continue(Bytes(GetParam())));
  EXPECT_EQ(engine_->time(), 0);
  EXPECT_LT(GreatestDifference(NodesOf(*engine_), saved().nodes()), kSamePlace);
}

TEST_P(ReleasedState, IsRefusedIfCutShort) {
  const std::string state = Bytes(GetParam());
  EXPECT_TRUE(absl::IsDataLoss(engine_->Restore(state.substr(0, state.size() - 1))));
}

INSTANTIATE_TEST_SUITE_P(, ReleasedState, ::testing::ValuesIn(StateFiles()));

}  // namespace
}  // namespace slinky
