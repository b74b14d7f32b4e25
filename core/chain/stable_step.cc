#include "core/chain/stable_step.h"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "core/chain/elastic_chain.h"

namespace slinky {
namespace {

constexpr double kSafety = 0.9;
constexpr int kStretches = 6, kShears = 3, kBends = 3;
constexpr size_t kProbeBars = 2 * kStretches * kShears * kBends + 1;

using Eigen::Matrix3d;

// A chain in which both bonds of each odd bar have the strains of one point of the grid.
Triples ProbeChain(const StrainRange& range) {
  Triples poses(kProbeBars);
  for (size_t i = 1; i < kProbeBars; ++i) {
    const size_t point = (i - 1) / 2;
    const auto share = [](size_t index, int count) {
      return static_cast<double>(index % count) / (count - 1);
    };
    const double stretch =
        std::lerp(range.min_stretch, range.max_stretch, share(point, kStretches));
    const double shear = range.max_shear * share(point / kStretches, kShears);
    const double bend = range.max_bend * share(point / kStretches / kShears, kBends);
    const double angle = poses[kAlpha][i - 1] + bend / 2;
    poses[kX][i] = poses[kX][i - 1] + std::cos(angle) * stretch - std::sin(angle) * shear;
    poses[kY][i] = poses[kY][i - 1] + std::sin(angle) * stretch + std::cos(angle) * shear;
    poses[kAlpha][i] = poses[kAlpha][i - 1] + bend;
  }
  return poses;
}

// Rows: a bar's own directions, each over the root of its mass.
Matrix3d ModalFrame(double angle, double mass, double inertia) {
  const double cosine = std::cos(angle) / std::sqrt(mass), sine = std::sin(angle) / std::sqrt(mass);
  return Matrix3d{{cosine, sine, 0}, {-sine, cosine, 0}, {0, 0, 1 / std::sqrt(inertia)}};
}

// A close upper bound on the spectral radius of real + i × imaginary: the fourth root of the norm
// of its fourth power.
double SpectralBound(Matrix3d real, Matrix3d imaginary) {
  for (int squaring = 0; squaring < 2; ++squaring) {
    const Matrix3d mixed = real * imaginary + imaginary * real;
    real = (real * real - imaginary * imaginary).eval();
    imaginary = mixed;
  }
  return std::sqrt(std::sqrt(std::sqrt(real.squaredNorm() + imaginary.squaredNorm())));
}

// The highest squared frequency of waves on a uniform chain with these blocks for the bar behind,
// the bar itself and the bar ahead. The waves tried turn in phase by 0, 90°, 135° and 180° a bar.
double HighestMode(const std::array<Matrix3d, 3>& blocks) {
  const double diagonal = std::sqrt(0.5);
  double highest = 0;
  for (const auto& [cosine, sine] :
       {std::array{1.0, 0.0}, {0, 1}, {-diagonal, diagonal}, {-1, 0}}) {
    highest = std::max(highest, SpectralBound(blocks[1] + cosine * (blocks[2] + blocks[0]),
                                              sine * (blocks[2] - blocks[0])));
  }
  return highest;
}

}  // namespace

double StableStep(Elasticity* elasticity, double pretension, const StrainRange& range, double mass,
                  double inertia) {
  const Triples poses = ProbeChain(range);
  ElasticChain chain(elasticity, kProbeBars, pretension);
  chain.Evaluate(poses);
  std::vector<double> blocks(kBlockValuesPerBar * kProbeBars);
  chain.Stiffness(blocks);
  if (!std::ranges::all_of(blocks, [](double value) { return std::isfinite(value); })) return 0;

  double squared_frequency = 0;
  for (size_t i = 1; i < kProbeBars; i += 2) {
    const auto frame = [&](size_t bar) { return ModalFrame(poses[kAlpha][bar], mass, inertia); };
    const Matrix3d own = frame(i);
    const auto block = [&](size_t j) -> Matrix3d {
      return own * (frame(j) * Matrix3d::Map(&blocks[BlockIndex(i, j, 0, 0)])).transpose();
    };
    squared_frequency =
        std::max(squared_frequency, HighestMode({block(i - 1), block(i), block(i + 1)}));
  }
  return kSafety * 2 / std::sqrt(squared_frequency);
}

}  // namespace slinky
