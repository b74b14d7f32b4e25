// The linear system of the rings' contact, against a dense solve.
#include "core/chain/ring_system.h"

#include <gtest/gtest.h>

#include <Eigen/Cholesky>
#include <algorithm>
#include <deque>
#include <random>
#include <vector>

#include "tests/core/esnn/kit.h"

namespace slinky::testing {
namespace {

using chain::ContactRows;
using chain::kPackSize;
using chain::Symmetric;
using Eigen::MatrixXd;
using Eigen::VectorXd;

// Builds one random system in both forms.
class TwinSystems {
 public:
  explicit TwinSystems(int rings) : size_(6 * rings), system_(rings), masses_(Zero(size_, size_)) {
    for (int i = 0; i < static_cast<int>(system_.packs() * kPackSize); ++i) {
      chain::Masses& masses = system_.masses(i / kPackSize);
      for (const int first : {0, 3}) {
        const MatrixXd mass = Definite(3);
        SetSymmetric(mass, i % kPackSize, first == 0 ? masses.translation : masses.rotation);
        if (i < rings) masses_.block(6 * i + first, 6 * i + first, 3, 3) = mass;
      }
    }
    Clear();
  }

  void Clear() {
    system_.Clear();
    for (size_t pack = 0; pack < system_.packs(); ++pack) system_.bond_laws(pack) = {};
    contacts_.clear();
    jacobians_.clear();
    matrix_ = masses_;
    force_ = VectorXd::Zero(size_);
  }

  // From `ring` to the next.
  void AddBond(int ring, double factor = 10) {
    const MatrixXd stiffness = factor * Definite(6);
    const VectorXd offset = Random(6, 1), arm = Random(3, 1);
    chain::BondLaws& laws = system_.bond_laws(ring / kPackSize);
    const size_t lane = ring % kPackSize;
    SetSymmetric(stiffness, lane, laws.stiffness);
    for (int k = 0; k < 6; ++k) laws.offset[k][lane] = offset[k];
    for (int k = 0; k < 3; ++k) laws.arm[k][lane] = arm[k];
    system_.AddBonds(ring / kPackSize, lane + 1 == kPackSize);

    MatrixXd cross(3, 3), jacobian = Zero(6, size_);
    cross << 0, -arm[2], arm[1], arm[2], 0, -arm[0], -arm[1], arm[0], 0;
    // The point lies at `arm` from the first centre, and at minus that from the second.
    for (const int side : {0, 1}) {
      const int column = 6 * (ring + side);
      jacobian.block(0, column, 6, 6) = (2 * side - 1) * MatrixXd::Identity(6, 6);
      jacobian.block(0, column + 3, 3, 3) = cross;
    }
    Add(jacobian, stiffness, offset);
  }

  void AddContact(int first, int second, bool active = true) {
    ContactRows& rows = contacts_.emplace_back();
    rows.first = first;
    rows.second = second;
    rows.active = active;
    const MatrixXd stiffness = 10 * Definite(3), sides = Random(3, 12);
    const VectorXd offset = Random(3, 1);
    MatrixXd& jacobian = jacobians_.emplace_back(Zero(3, size_));
    for (int r = 0; r < 3; ++r) {
      rows.offset[r] = offset[r];
      for (int k = 0; k < 3; ++k) rows.stiffness[r][k] = stiffness(r, k);
      for (int k = 0; k < 6; ++k) {
        jacobian(r, 6 * second + k) = rows.on_second[r][k] = sides(r, k);
        if (first >= 0) jacobian(r, 6 * first + k) = rows.on_first[r][k] = sides(r, 6 + k);
      }
    }
    system_.Add(&rows);
    if (active) Add(jacobian, stiffness, offset);
  }

  bool Solve() { return system_.Solve(); }

  void ExpectSameSolution() {
    ASSERT_TRUE(Solve());
    const VectorXd want = matrix_.llt().solve(force_);
    VectorXd got(size_);
    system_.motions().WriteRows({got.data(), static_cast<size_t>(size_)});
    EXPECT_LT((got - want).norm(), 1e-12);
    chain::Columns<6> forces(size_ / 6);
    system_.GetForces(&forces);
    forces.WriteRows({got.data(), static_cast<size_t>(size_)});
    EXPECT_LT((got - masses_ * want).norm(), 1e-11);
    for (size_t n = 0; n < contacts_.size(); ++n) {
      EXPECT_LT((VectorXd::Map(contacts_[n].motion.data(), 3) - jacobians_[n] * want).norm(),
                1e-11);
    }
  }

 private:
  static MatrixXd Zero(int rows, int columns) { return MatrixXd::Zero(rows, columns); }

  static void SetSymmetric(const MatrixXd& matrix, size_t lane, chain::Pack* packs) {
    for (int i = 0; i < matrix.rows(); ++i) {
      for (int j = 0; j <= i; ++j) packs[Symmetric(i, j)][lane] = matrix(i, j);
    }
  }

  MatrixXd Random(int rows, int columns) {
    MatrixXd matrix(rows, columns);
    std::generate_n(matrix.data(), matrix.size(),
                    [&] { return std::uniform_real_distribution<double>(-1, 1)(random_); });
    return matrix;
  }

  MatrixXd Definite(int size) {
    const MatrixXd root = Random(size, size);
    return root * root.transpose() + MatrixXd::Identity(size, size);
  }

  void Add(const MatrixXd& jacobian, const MatrixXd& stiffness, const VectorXd& offset) {
    matrix_ += jacobian.transpose() * (stiffness * jacobian);
    force_ += jacobian.transpose() * offset;
  }

  int size_;
  std::mt19937 random_{1};
  chain::RingSystem system_;
  std::deque<ContactRows> contacts_;
  std::vector<MatrixXd> jacobians_;
  MatrixXd masses_, matrix_;
  VectorXd force_;
};

TEST(RingSystem, SolvesAClosedStackOfAnyLength) {
  ForEachSimdTarget([] {
    for (const int rings : {2, 7, 8, 9, 17, 24, 35}) {
      SCOPED_TRACE(rings);
      TwinSystems systems(rings);
      for (int i = 0; i + 1 < rings; ++i) systems.AddBond(i);
      systems.AddContact(ContactRows::kNoRing, rings - 1);
      systems.ExpectSameSolution();
    }
  });
}

TEST(RingSystem, SolvesScatteredAndDistantContactsOneSystemAfterAnother) {
  ForEachSimdTarget([] {
    TwinSystems systems(43);
    for (const bool distant : {true, false}) {
      // One bond joins two packs, and nothing touches the third pack.
      for (const int ring : {0, 1, 7, 33, 41}) systems.AddBond(ring);
      for (const bool active : {true, false, true}) systems.AddContact(-1, 2, active);
      systems.AddContact(-1, 20, false);
      systems.AddContact(0, 5, distant);
      systems.AddContact(2, 26, distant);
      systems.AddContact(2, 26, distant);
      systems.AddContact(0, 5, distant);
      systems.ExpectSameSolution();
      systems.Clear();
    }
    systems.ExpectSameSolution();
  });
}

TEST(RingSystem, RefusesAMatrixThatIsNotPositiveDefinite) {
  ForEachSimdTarget([] {
    for (const int ring : {0, 3, 8}) {
      TwinSystems systems(12);
      systems.AddBond(ring, -100);
      EXPECT_FALSE(systems.Solve());
      systems.AddContact(1, 10);
      EXPECT_FALSE(systems.Solve());
    }
  });
}

}  // namespace
}  // namespace slinky::testing
