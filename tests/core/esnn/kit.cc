#include "tests/core/esnn/kit.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "hwy/targets.h"

namespace slinky::testing {
namespace {

struct Motion {
  bool mirrors;
  bool reverses;
  bool flips;  // Each bar by half a turn.
  double angle;
  double shift[2];
};

// Forces are vectors, so they are not shifted, and torques not turned.
std::vector<double> Moved(const std::vector<double>& values, const Motion& motion, bool poses) {
  std::vector<double> moved(values.size());
  const double sign = motion.mirrors ? -1 : 1;
  const double cosine = std::cos(motion.angle), sine = std::sin(motion.angle);
  for (size_t i = 0; i < values.size(); i += 3) {
    double* to = &moved[motion.reverses ? values.size() - 3 - i : i];
    to[0] = cosine * values[i] - sine * sign * values[i + 1];
    to[1] = sine * values[i] + cosine * sign * values[i + 1];
    to[2] = sign * values[i + 2];
    if (!poses) continue;
    to[0] += motion.shift[0];
    to[1] += motion.shift[1];
    to[2] += motion.angle + (motion.flips ? std::numbers::pi : 0);
  }
  return moved;
}

}  // namespace

void ForEachSimdTarget(const std::function<void()>& test) {
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    test();
  }
  hwy::SetSupportedTargetsForTest(0);
}

void ExpectClose(const std::vector<double>& got, const std::vector<double>& want,
                 double tolerance) {
  ASSERT_EQ(got.size(), want.size());
  for (size_t k = 0; k < 3; ++k) {
    double largest = 0;
    for (size_t i = k; i < want.size(); i += 3) largest = std::max(largest, std::abs(want[i]));
    ASSERT_GT(largest, 0) << "component " << k;
    for (size_t i = k; i < want.size(); i += 3) {
      ASSERT_NEAR(got[i], want[i], tolerance * largest) << "bar " << i / 3 << ", component " << k;
    }
  }
}

void ExpectSymmetric(const ChainFunction& function, Architecture architecture, int bars,
                     uint32_t seed, double tolerance) {
  const std::vector<double> poses = RandomChain(bars, seed);
  const EnergyAndForces before = function(poses);
  ASSERT_NE(before.energy, 0);
  for (int kind = 0; kind < 4; ++kind) {
    const std::vector<double> random = RandomValues(3, 4 * seed + kind);
    const bool mirrors = kind % 2 == 1, reverses = kind >= 2;
    const Motion motion = {mirrors,
                           reverses,
                           architecture == Architecture::kBond ? reverses : mirrors,
                           20 * random[0],
                           {5 * random[1], 5 * random[2]}};
    SCOPED_TRACE(::testing::Message()
                 << "mirrored " << motion.mirrors << ", reversed " << motion.reverses);
    const EnergyAndForces after = function(Moved(poses, motion, true));
    EXPECT_NEAR(after.energy, before.energy, tolerance * std::abs(before.energy));
    ExpectClose(after.forces, Moved(before.forces, motion, false), tolerance);
  }
}

}  // namespace slinky::testing
