// The readers of users' files. tests/server/training checks state_dicts against PyTorch itself.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>

#include "core/training/import.h"
#include "core/training/random.h"
#include "core/training/recording_file.h"
#include "core/training/state_dict.h"
#include "tests/support/status.h"

namespace slinky::training {
namespace {

using namespace std::string_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

auto Refused(const char* words) {
  return testing::FailsWith(absl::StatusCode::kInvalidArgument, words);
}

// Two bars, at each of `times`.
std::string Csv(std::initializer_list<const char*> times) {
  std::string text = "time,bar,x,y,alpha\n";
  for (const char* time : times) text += time + ",0,1,2,3\n"s + time + ",1,4,5,6\n";
  return text;
}

TEST(RecordingFile, ReadsOurTableInAnyOrderAndUnits) {
  ASSERT_OK_AND_ASSIGN(const RecordingFile file,
                       ReadRecording("Bar;X (mm);Y (mm);alpha;Time (ms);vx;vy;omega\r\n"
                                     "1;1,5;2;0;0;1;2;3\r\n1;3;4;0;20;4;5;6\r\n"
                                     "2;5;6;1;0;7;8;9\r\n2;7;8;1;20;10;11;12\r\n"));
  EXPECT_EQ(file.bars, 2);
  EXPECT_DOUBLE_EQ(file.interval, 0.02);
  EXPECT_THAT(file.poses,
              ::testing::Pointwise(::testing::DoubleEq(), {1.5e-3, 2e-3, 0., 5e-3, 6e-3, 1., 3e-3,
                                                           4e-3, 0., 7e-3, 8e-3, 1.}));
  EXPECT_THAT(file.velocities, ElementsAre(1, 2, 3, 7, 8, 9, 4, 5, 6, 10, 11, 12));
}

TEST(RecordingFile, ReadsTheAuthorsTable) {
  ASSERT_OK_AND_ASSIGN(const RecordingFile file, ReadRecording("1,2,3,4,5,6\n7,8,9,10,11,12\n"));
  EXPECT_EQ(file.bars, 2);
  EXPECT_EQ(file.interval, 0);
  EXPECT_THAT(file.poses, ElementsAre(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12));
  EXPECT_THAT(ReadRecording("1,2,3,4\n5,6,7,8\n"), Refused("three for each bar"));
}

TEST(RecordingFile, TakesRoundedTimesAndAnEarlyLastFrame) {
  ASSERT_OK_AND_ASSIGN(const RecordingFile file,
                       ReadRecording(Csv({"0", "0.033", "0.067", "0.1", "0.11"})));
  EXPECT_NEAR(file.interval, 1 / 30.0, 1e-12);
  EXPECT_EQ(file.poses.size(), 4 * 6);
  EXPECT_TRUE(file.velocities.empty());
  EXPECT_THAT(file.notes, ElementsAre(HasSubstr("0.11 s")));
}

TEST(RecordingFile, FindsTheRateOfAFastCameraWhoseTimesAreInMilliseconds) {
  const auto film = [](double rate, int frames, int dropped = -1) {
    std::string text = "time (ms),bar,x,y,alpha\n";
    for (int i = 0; i < frames; ++i) {
      if (i != dropped) text += std::to_string(std::lround(1e3 * i / rate)) + ",0,1,2,3\n";
    }
    return text;
  };
  for (const double rate : {60, 120, 240, 480}) {
    ASSERT_OK_AND_ASSIGN(const RecordingFile file, ReadRecording(film(rate, 20)));
    EXPECT_DOUBLE_EQ(file.interval, 1 / rate);
    EXPECT_EQ(file.poses.size(), 3 * 20);
  }
  // Television's rate is 0.1% lower, and 2,000 frames tell it to a millisecond in their length.
  ASSERT_OK_AND_ASSIGN(const RecordingFile television, ReadRecording(film(240 / 1.001, 2000)));
  EXPECT_NEAR(television.interval, 1.001 / 240, 1e-3 / 2000);
  EXPECT_THAT(ReadRecording(film(240, 20, 12)), Refused("row 14, column 1"));
}

TEST(RecordingFile, NamesTheRowAndColumnOfAFault) {
  const std::string good = Csv({"0", "1", "2"});
  EXPECT_THAT(ReadRecording(Csv({"0", "1", "2", "4", "5"})), Refused("row 8, column 1"));
  EXPECT_THAT(ReadRecording(good + "3,0,1,nan,3\n3,1,1,2,3\n"), Refused("row 8, column 4"));
  EXPECT_THAT(ReadRecording(good + "3,0,1,2\n3,1,1,2,3\n"), Refused("row 8"));
  EXPECT_THAT(ReadRecording(good + "3,0,1,2,3\n"), Refused("lacks bar 1"));
  EXPECT_THAT(ReadRecording(good + "3,1,1,2,3\n"), Refused("lacks bar 0"));
  EXPECT_THAT(ReadRecording(good + "2,1,1,2,3\n"), Refused("repeats bar 1"));
  EXPECT_THAT(ReadRecording(Csv({"0"})), Refused("one frame"));
  EXPECT_THAT(ReadRecording("time,node,x,y,z\n0,0,1,2,3\n"), Refused("column bar is missing"));
}

// A file of the old format with one tensor "w" over the floats 1, 2, 3, 4. `layout` pickles its
// offset, shape and strides.
std::string OldFile(const std::string& layout) {
  const float values[] = {1, 2, 3, 4};
  return "\x80\x02N.N.N.}U\x01wctorch._utils\n_rebuild_tensor_v2\n((U\x07storagectorch\n"
         "FloatStorage\nU\x01kU\x03"
         "cpuK\x04tQ"s +
         layout + "tRs.]U\x01ka.\x04\0\0\0\0\0\0\0"s +
         std::string(reinterpret_cast<const char*>(values), sizeof(values));
}

const std::string kTransposed = "K\0K\2K\2\x86K\1K\2\x86"s;

TEST(StateDict, FollowsStrides) {
  ASSERT_OK_AND_ASSIGN(StateDict tensors, ReadStateDict(OldFile(kTransposed)));
  EXPECT_THAT(tensors["w"].shape, ElementsAre(2, 2));
  EXPECT_THAT(tensors["w"].values, ElementsAre(1, 3, 2, 4));
  EXPECT_THAT(ImportStateDict(OldFile(kTransposed), PaperBody(), Projection::kRing),
              Refused("net.0.weight is missing"));
}

TEST(StateDict, StaysWithinItsStorageAndItsMemory) {
  EXPECT_THAT(ReadStateDict(OldFile("K\1K\4\x85K\1\x85"s)), Refused("damaged"));
  EXPECT_THAT(ReadStateDict(OldFile("J\xff\xff\xff\xffK\1\x85K\1\x85"s)), Refused("damaged"));
  EXPECT_THAT(ReadStateDict(OldFile("K\0M\xff\xffM\xff\xff\x86K\0K\0\x86"s)), Refused("too large"));
  EXPECT_THAT(ReadStateDict("\x80\x02" + std::string(1 << 20, ']')), Refused("too many"));
  EXPECT_THAT(ReadStateDict(""), Refused("empty"));
  EXPECT_THAT(ReadStateDict("time,bar"), Refused("torch.save"));
}

TEST(StateDict, RefusesEveryTruncationAndSurvivesDamage) {
  const std::string whole = OldFile(kTransposed);
  for (size_t size = 0; size < whole.size(); ++size) {
    EXPECT_THAT(ReadStateDict(whole.substr(0, size)), Refused("state_dict")) << size;
  }
  Random random(1, 0);
  for (int trial = 0; trial < 3000; ++trial) {
    std::string damaged = whole;
    damaged[random.Below(static_cast<int>(whole.size()))] = static_cast<char>(random.Below(256));
    const absl::Status status = ReadStateDict(damaged).status();
    EXPECT_TRUE(status.ok() || absl::IsInvalidArgument(status)) << status;
  }
}

}  // namespace
}  // namespace slinky::training
