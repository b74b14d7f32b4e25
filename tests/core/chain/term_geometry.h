// How the term kit moves a chain, in either space.
#ifndef SLINKY_TESTS_CORE_CHAIN_TERM_GEOMETRY_H_
#define SLINKY_TESTS_CORE_CHAIN_TERM_GEOMETRY_H_

#include <algorithm>
#include <cmath>
#include <random>
#include <vector>

#include "core/chain/blocks.h"
#include "core/chain/terms.h"

namespace slinky::testing {

template <class Space>
class TermGeometry {
 public:
  using Poses = typename Space::Poses;
  using Vectors = typename Space::Vectors;
  static constexpr int kDofs = Space::kDofs;

  // Steps move a body by up to `length` in m, and its rim by as much.
  TermGeometry(double length, double radius) : length_(length), radius_(radius) {}

  Vectors RandomStep(const Poses& at) {
    Vectors step(at.size());
    for (int k = 0; k < kDofs; ++k) {
      const double size = k < Space::kTranslations ? length_ : length_ / radius_;
      for (double& value : step.column(k)) {
        value = std::uniform_real_distribution<double>(-size, size)(random_);
      }
    }
    return step;
  }

  Poses Move(const Poses& at, const Vectors& step, double share) const {
    Poses moved(at.size());
    Space::Move(at, share, step, &moved);
    return moved;
  }

  // A quarter turn about z, and a shift.
  Poses MoveRigidly(const Poses& at) const {
    Vectors step(at.size());
    for (size_t i = 0; i < at.size(); ++i) {
      step[0][i] = 0.3 - at[1][i] - at[0][i];
      step[1][i] = -0.2 + at[0][i] - at[1][i];
      step[kDofs - 1][i] = std::acos(0.0);
    }
    return Move(at, step, 1);
  }

  double Slope(chain::ChainTerm<Space>& term, const Poses& at, const Vectors& step) const {
    Vectors gradient(at.size());
    term.AddGradient(at, &gradient);
    double slope = 0;
    for (int k = 0; k < kDofs; ++k) slope += chain::Dot(gradient.column(k), step.column(k));
    return slope;
  }

  double Curvature(chain::ChainTerm<Space>& term, const Poses& at, const Vectors& step) const {
    std::vector<double> blocks(chain::kBlockValuesPerBody<kDofs> * at.size());
    term.AddHessian(at, &blocks);
    double curvature = 0;
    for (size_t i = 0; i < at.size(); ++i) {
      for (size_t j = i > 0 ? i - 1 : 0; j < std::min(i + 2, at.size()); ++j) {
        for (int n = 0; n < kDofs * kDofs; ++n) {
          const int row = n / kDofs, column = n % kDofs;
          curvature +=
              step[row][i] * blocks[chain::BlockIndex<kDofs>(i, j, row, column)] * step[column][j];
        }
      }
    }
    return curvature;
  }

 private:
  double length_;
  double radius_;
  std::mt19937 random_{1};
};

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_CORE_CHAIN_TERM_GEOMETRY_H_
