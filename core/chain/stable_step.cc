#include "core/chain/stable_step.h"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "core/chain/spaces.h"

namespace slinky::chain {
namespace {

// Point `index` of `count` from `low` to `high`.
double Along(double low, double high, int index, int count) {
  return count > 1 ? std::lerp(low, high, static_cast<double>(index) / (count - 1)) : high;
}

// `counts` are the points along stretch, shear, bend and twist.
std::vector<PlainStrain> Grid(const StrainRange& range, const std::array<int, 4>& counts) {
  std::vector<PlainStrain> grid;
  for (int n = 0; n < counts[0] * counts[1] * counts[2] * counts[3]; ++n) {
    const int shear = n / counts[0], bend = shear / counts[1], twist = bend / counts[2];
    grid.push_back(
        {.stretch = Along(range.min_stretch, range.max_stretch, n % counts[0], counts[0]),
         .shear = Along(0, range.max_shear, shear % counts[1], counts[1]),
         .bend = Along(0, range.max_bend, bend % counts[2], counts[2]),
         .twist = Along(-range.max_twist, range.max_twist, twist, counts[3])});
  }
  return grid;
}

// A close upper bound on the spectral radius of real + i × imaginary: the fourth root of the norm
// of its fourth power.
template <class Matrix>
double SpectralBound(Matrix real, Matrix imaginary) {
  for (int squaring = 0; squaring < 2; ++squaring) {
    const Matrix mixed = real * imaginary + imaginary * real;
    real = (real * real - imaginary * imaginary).eval();
    imaginary = mixed;
  }
  return std::sqrt(std::sqrt(std::sqrt(real.squaredNorm() + imaginary.squaredNorm())));
}

// The highest squared frequency of waves on a uniform chain with these blocks for the body behind,
// the body itself and the body ahead. The waves tried turn in phase by 0, 90°, 135° and 180° a
// body.
template <class Matrix>
double HighestMode(const Matrix& behind, const Matrix& own, const Matrix& ahead) {
  const double diagonal = std::sqrt(0.5);
  double highest = 0;
  for (const auto& [cosine, sine] :
       {std::array{1.0, 0.0}, {0, 1}, {-diagonal, diagonal}, {-1, 0}}) {
    highest = std::max(
        highest, SpectralBound<Matrix>(own + cosine * (ahead + behind), sine * (ahead - behind)));
  }
  return highest;
}

}  // namespace

template <class Space>
double StableStep(const typename Space::Elastic& elastic, const StrainRange& range, double mass,
                  double inertia) {
  constexpr int kDofs = Space::kDofs;
  using Matrix = Eigen::Matrix<double, kDofs, kDofs, Eigen::RowMajor>;

  // A chain in which both bonds of each odd body have the strains of one point of the grid.
  const std::vector<PlainStrain> grid = Grid(range, Space::kStabilityGrid);
  const size_t bodies = 2 * grid.size() + 1;
  typename Space::Poses poses(bodies);
  Space::Lay(0, {}, &poses);
  for (size_t i = 1; i < bodies; ++i) Space::Lay(i, grid[(i - 1) / 2], &poses);
  typename Space::Elastic probe = elastic.Resized(bodies);
  probe.Evaluate(poses);
  std::vector<double> blocks(kBlockValuesPerBody<kDofs> * bodies);
  probe.Stiffness(blocks);
  if (!std::ranges::all_of(blocks, [](double value) { return std::isfinite(value); })) return 0;

  // In each body's own axes, over the roots of its masses, the eigenvalues are squared frequencies.
  const auto modal_axes = [&](size_t body) {
    Matrix axes(Space::OwnAxes(poses, body).data());
    for (int k = 0; k < kDofs; ++k) axes.row(k) /= std::sqrt(Space::OwnMass(k, mass, inertia));
    return axes;
  };
  double squared_frequency = 0;
  for (size_t i = 1; i < bodies; i += 2) {
    const Matrix own = modal_axes(i);
    const auto block = [&](size_t j) -> Matrix {
      return own * Matrix::Map(&blocks[BlockIndex<kDofs>(i, j, 0, 0)]) * modal_axes(j).transpose();
    };
    squared_frequency =
        std::max(squared_frequency, HighestMode(block(i - 1), block(i), block(i + 1)));
  }
  return Space::kShareOfStableStep * 2 / std::sqrt(squared_frequency);
}

#define SLINKY_INSTANTIATE(Space) \
  template double StableStep<Space>(const Space::Elastic&, const StrainRange&, double, double);
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
