#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>
#include <random>
#include <vector>

#include "core/contact/segments.h"
#include "core/numerics/skyline.h"

namespace slinky {
namespace {

template <typename Matrix>
Matrix Random(std::mt19937& random) {
  Matrix matrix;
  for (double& entry : matrix.reshaped()) entry = std::normal_distribution<>()(random);
  return matrix;
}

TEST(Skyline, SolvesRaggedSystemsOnEveryTarget) {
  constexpr int kRows = 24;
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    std::mt19937 random(1);
    std::vector<int> first(kRows);
    for (int i = 0; i < kRows; ++i) first[i] = std::max(0, i - static_cast<int>(random() % 12));
    Skyline matrix;
    matrix.Reshape(first);
    Eigen::Matrix4Xd solution(4, kRows);
    Eigen::Matrix4Xd right = Eigen::Matrix4Xd::Zero(4, kRows);
    for (int i = 0; i < kRows; ++i) {
      solution.col(i) = Random<Eigen::Vector4d>(random);
      for (int j = first[i]; j <= i; ++j) {
        auto block = Random<Eigen::Matrix4d>(random);
        if (i == j) block.diagonal().array() += 20;
        matrix.block(i, j) = block;
        if (i == j) matrix.block(i, i) += block.transpose();
        right.col(i) += block * solution.col(j);
        right.col(j) += block.transpose() * solution.col(i);
      }
    }
    ASSERT_TRUE(matrix.Factor([] { return false; }).ok());
    matrix.Solve(&right);
    EXPECT_LT((right - solution).norm(), 1e-12) << hwy::TargetName(target);
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(Skyline, RefusesAnIndefiniteMatrix) {
  Skyline matrix;
  matrix.Reshape(std::vector{0, 0});
  matrix.block(0, 0).setIdentity();
  matrix.block(1, 1).setIdentity();
  matrix.block(1, 0) = Eigen::Vector4d(0, 0, 0, 2).asDiagonal();
  EXPECT_TRUE(absl::IsAborted(matrix.Factor([] { return false; })));
}

double Distance(const SegmentPair& pair) { return (pair * NearestPoints(pair)).norm(); }

// Every third pair is parallel, or nearly so.
SegmentPair RandomPair(int trial, std::mt19937& random) {
  auto pair = Random<SegmentPair>(random);
  if (trial % 3 == 0) {
    pair.col(3) = pair.col(2) + pair.col(1) - pair.col(0) + (trial % 2) * 1e-9 * pair.col(3);
  }
  return pair;
}

TEST(Segments, NoPointOfOneIsNearerToTheOther) {
  std::mt19937 random(2);
  for (int trial = 0; trial < 100; ++trial) {
    const SegmentPair pair = RandomPair(trial, random);
    double sampled = INFINITY;
    for (int i = 0; i <= 100; ++i) {
      SegmentPair shortened = pair;
      shortened.col(0) += (pair.col(1) - pair.col(0)) * (i / 100.0);
      sampled = std::min(sampled, (shortened * NearestToEnd(shortened, 0)).norm());
    }
    EXPECT_LE(Distance(pair), sampled + 1e-8);
    EXPECT_GE(Distance(pair), sampled - 0.02);
  }
}

TEST(Segments, ASafeAdvanceNeverReachesTheWall) {
  std::mt19937 random(3);
  int limited = 0;
  for (int trial = 0; trial < 100; ++trial) {
    const SegmentPair pair = RandomPair(trial, random);
    const SegmentPair motion = 5 * Random<SegmentPair>(random);
    const double wall = Distance(pair) / 2;
    const double share = SafeAdvance(pair, motion, wall);
    ASSERT_GT(share, 0);
    limited += share < 1;
    for (int i = 1; i <= 40; ++i)
      ASSERT_GT(Distance(pair + motion * (share * i / 40)), 1.09 * wall);
  }
  EXPECT_GT(limited, 20);
  EXPECT_LT(limited, 100);
}

}  // namespace
}  // namespace slinky
