#include "core/calibration/tracks.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/scenarios.h"
#include "tests/support/status.h"

namespace slinky::calibration {
namespace {

using ::slinky::testing::FailsWith;
using ::testing::ElementsAre;
using ::testing::IsNan;

constexpr Vec3 kX{1, 0, 0}, kY{0, 1, 0}, kZ{0, 0, 1};
constexpr char kTwoTracks[] =
    "#multi:\n,turn 3,,mass A,,\nt,x,y,x,y,\n-1.0E-1,1,2,3,4\n0.0E0,5,6,NaN,,\n1.0E-1,7,8,9,10,\n";

MATCHER_P3(Follows, name, bar, axis, "") {
  const Vec3 along{std::abs(arg.along[0]), std::abs(arg.along[1]), std::abs(arg.along[2])};
  return arg.name == name && arg.bar == bar && along == axis;
}

TEST(Tracks, TakeTrackersYAsUpWhereverGravityPoints) {
  for (const auto& [gravity, level] : {std::pair{kX, kY}, {kY, kX}, {kZ, kX}}) {
    Scenario scenario = testing::Hanging(8);
    scenario.gravity = gravity;
    ASSERT_OK_AND_ASSIGN(const Tracks read, ReadTracks(kTwoTracks, {{"Mass a=last"}}, scenario));
    EXPECT_THAT(read.times, ElementsAre(-0.1, 0, 0.1));
    ASSERT_THAT(read.tracks,
                ElementsAre(Follows("turn 3 x", 2, level), Follows("turn 3 y", 2, gravity),
                            Follows("mass A x", 7, level), Follows("mass A y", 7, gravity)));
    EXPECT_THAT(read.tracks[2].positions, ElementsAre(3, IsNan(), 9));
  }
}

TEST(Tracks, LeaveOutATrackThatNamesNoCoil) {
  const Scenario scenario = testing::Hanging(8);
  ASSERT_OK_AND_ASSIGN(const Tracks read, ReadTracks(kTwoTracks, {}, scenario));
  EXPECT_THAT(read.unused_columns, ElementsAre("mass A x", "mass A y"));
  EXPECT_THAT(ReadTracks(kTwoTracks, {{"y=top"}}, scenario),
              FailsWith(absl::StatusCode::kInvalidArgument, "\"turn 3 y\", \"mass A y\""));
}

TEST(Tracks, TakeTheNameOfASingleTrackFromTheLineAbove) {
  ASSERT_OK_AND_ASSIGN(const Tracks read, ReadTracks("mass A\nt\tx\ty\n0\t1\t2\n1\t3\t4\n",
                                                     {{"mass A=bottom"}}, testing::Hanging(8)));
  EXPECT_THAT(read.tracks, ElementsAre(Follows("mass A x", 7, kY), Follows("mass A y", 7, kX)));
}

TEST(Tracks, TakeAHeadingsAxisAsTheScenariosUnlessYIsUp) {
  constexpr char kTable[] = "t,bottom y\n0,1\n1,2\n";
  ASSERT_OK_AND_ASSIGN(const Tracks plain, ReadTracks(kTable, {}, testing::Hanging(8)));
  ASSERT_THAT(plain.tracks, ElementsAre(Follows("bottom y", 7, kY)));
  EXPECT_TRUE(plain.tracks[0].doubtful_axis);
  ASSERT_OK_AND_ASSIGN(const Tracks upright,
                       ReadTracks(kTable, {.y_up = true}, testing::Hanging(8)));
  EXPECT_THAT(upright.tracks, ElementsAre(Follows("bottom y", 7, kX)));
}

}  // namespace
}  // namespace slinky::calibration
