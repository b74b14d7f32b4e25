// Each way of factoring a band with springs, against the product of the matrix and a known
// solution.
#include "core/numerics/block_matrix.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <vector>

namespace slinky {
namespace {

bool Never() { return false; }

class Problem {
 public:
  Problem(int nodes, unsigned seed, bool has_skew = false)
      : random_(seed), solution_(4, nodes), right_(Eigen::Matrix4Xd::Zero(4, nodes)) {
    matrix_.Clear(nodes);
    skew_.ReshapeAsBand(nodes, BlockMatrix::kBand);
    if (has_skew) options.skew = &skew_;
    for (int i = 0; i < nodes; ++i) {
      solution_.col(i) = Random<Eigen::Vector4d>();
      AddToDiagonal(i, 30);
      for (int j = std::max(i - BlockMatrix::kBand, 0); j < i; ++j) {
        const auto even = Random<Eigen::Matrix4d>();
        const Eigen::Matrix4d odd = has_skew * Random<Eigen::Matrix4d>();
        matrix_.band().block(i, j) = even;
        skew_.block(i, j) = odd;
        right_.col(i) += (even + odd) * solution_.col(j);
        right_.col(j) += (even - odd).transpose() * solution_.col(i);
      }
    }
  }

  void AddToDiagonal(int node, double value) {
    matrix_.band().block(node, node).diagonal().array() += value;
    right_.col(node) += value * solution_.col(node);
  }

  void AddSpring(const std::vector<int>& edges, double root = 1) {
    matrix_.springs().Open();
    Eigen::Matrix4Xd u = Eigen::Matrix4Xd::Zero(4, right_.cols());
    for (const int edge : edges) {
      const Springs::OnEdge piece = root * Random<Springs::OnEdge>();
      matrix_.springs().Add(edge, piece);
      u.middleCols<2>(edge) += piece;
    }
    right_ += u.cwiseProduct(solution_).sum() * u;
  }

  absl::Status Factor() { return matrix_.Factor(options, Never); }

  // A second solve finds the same.
  double Error() {
    if (!Factor().ok()) return INFINITY;
    Eigen::Matrix4Xd first = right_, second = right_;
    matrix_.Solve(&first);
    matrix_.Solve(&second);
    EXPECT_EQ(first, second);
    return (first - solution_).norm();
  }

  int Below(int end) { return static_cast<int>(random_() % end); }

  BlockMatrix::Options options{.local_springs = 1000};

 private:
  template <typename Matrix>
  Matrix Random() {
    Matrix matrix;
    for (double& entry : matrix.reshaped()) entry = std::normal_distribution<>()(random_);
    return matrix;
  }

  std::mt19937 random_;
  Eigen::Matrix4Xd solution_, right_;
  BlockMatrix matrix_;
  Skyline skew_;
};

// From none to over a hundred are open at once, and up to a dozen close at one node.
TEST(BlockMatrix, SweepsOverSpringsOfAnyShapeOnEveryTarget) {
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (const int nodes : {2, 3, 4, 40}) {
      for (const int springs : {0, 1, 30, 300}) {
        Problem problem(nodes, nodes + springs);
        problem.options.definite_band = true;
        for (int k = 0; k < springs; ++k) {
          std::vector<int> edges(1 + problem.Below(4));
          for (int& edge : edges) edge = problem.Below(nodes - 1);
          std::sort(edges.begin(), edges.end());
          problem.AddSpring(edges);
        }
        EXPECT_LT(problem.Error(), 1e-10) << hwy::TargetName(target) << nodes << " " << springs;
      }
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

// So long that the sweep pauses for its stop check. A slot's next spring may be a million times as
// soft as its last.
TEST(BlockMatrix, SweepsOverALongStackOfStiffAndSoftContacts) {
  constexpr int kNodes = 1500, kTurn = 40;
  Problem problem(kNodes, 1);
  for (int i = 0; i + kTurn + 1 < kNodes; ++i)
    problem.AddSpring({i, i + kTurn - problem.Below(2)}, problem.Below(2) == 0 ? 1e3 : 1);
  EXPECT_LT(problem.Error(), 1e-5);
}

TEST(BlockMatrix, SpringsCanMakeUpForAnIndefiniteBand) {
  for (const int springs : {3, 40}) {
    Problem problem(20, 2);
    problem.AddToDiagonal(5, -35);
    for (int k = 0; k < springs; ++k) problem.AddSpring({5, 15}, 10);
    if (springs < 4) {
      EXPECT_TRUE(absl::IsAborted(problem.Factor()));
    } else {
      EXPECT_LT(problem.Error(), 1e-10);
    }
  }
}

// A rod that is folded in the middle, so that node i touches the i-th from the other end.
TEST(BlockMatrix, SolvesAFoldedBandInLinearMemoryWithAndWithoutASkewPart) {
  constexpr int kNodes = 200;
  for (const bool has_skew : {false, true}) {
    Problem problem(kNodes, 4, has_skew);
    problem.options.local_springs = 2;
    problem.options.max_bytes = sizeof(Skyline::Block) * 12 * kNodes;
    for (int i = 0; i + 5 < kNodes / 2; ++i) problem.AddSpring({i, kNodes - 2 - i});
    EXPECT_LT(problem.Error(), 1e-11);
  }
}

TEST(BlockMatrix, RefusesAFactorThatIsTooLarge) {
  Problem problem(50, 5);
  problem.options.max_bytes = 1000;
  problem.AddSpring({0, 40});
  EXPECT_TRUE(absl::IsResourceExhausted(problem.Factor()));
}

}  // namespace
}  // namespace slinky
