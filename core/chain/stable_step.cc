#include "core/chain/stable_step.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "core/chain/elastic_chain.h"

namespace slinky {
namespace {

constexpr double kSafety = 0.8;
constexpr int kStretches = 6, kShears = 3, kBends = 3;
constexpr size_t kProbeBars = 2 * kStretches * kShears * kBends + 1;

using Vector = std::array<double, 3>;
using Matrix = std::array<Vector, 3>;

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
Matrix ModalFrame(double angle, double mass, double inertia) {
  const double cosine = std::cos(angle) / std::sqrt(mass), sine = std::sin(angle) / std::sqrt(mass);
  return {{{cosine, sine, 0}, {-sine, cosine, 0}, {0, 0, 1 / std::sqrt(inertia)}}};
}

// Adds |left × block × rightᵀ|, entry by entry.
void AddMagnitudes(const Matrix& left, const double* block, const Matrix& right, Matrix* sum) {
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column < 3; ++column) {
      double entry = 0;
      for (int k = 0; k < 9; ++k) entry += left[row][k / 3] * block[k] * right[column][k % 3];
      (*sum)[row][column] += std::abs(entry);
    }
  }
}

// An upper bound, close to the spectral radius, for a matrix without negative entries (Collatz).
double SpectralBound(const Matrix& matrix) {
  Vector v = {1, 1, 1};
  double bound = 0;
  for (int iteration = 0; iteration < 8; ++iteration) {
    Vector product{};
    for (int k = 0; k < 9; ++k) product[k / 3] += matrix[k / 3][k % 3] * v[k % 3];
    bound = std::max({product[0] / v[0], product[1] / v[1], product[2] / v[2]});
    if (bound == 0) break;
    for (int k = 0; k < 3; ++k) v[k] = product[k] / bound + 1e-6;
  }
  return bound;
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

  // A wave of any length along a uniform chain meets a bar's three blocks with some phases. The sum
  // of their magnitudes covers them all.
  double squared_frequency = 0;
  for (size_t i = 1; i < kProbeBars; i += 2) {
    const Matrix own = ModalFrame(poses[kAlpha][i], mass, inertia);
    Matrix magnitudes{};
    for (size_t j = i - 1; j <= i + 1; ++j) {
      AddMagnitudes(own, &blocks[BlockIndex(i, j, 0, 0)],
                    ModalFrame(poses[kAlpha][j], mass, inertia), &magnitudes);
    }
    squared_frequency = std::max(squared_frequency, SpectralBound(magnitudes));
  }
  return kSafety * 2 / std::sqrt(squared_frequency);
}

}  // namespace slinky
