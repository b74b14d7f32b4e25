// The LU factorization of a chain's stiffness, which need not be symmetric.
#ifndef SLINKY_CORE_CHAIN_BAND_H_
#define SLINKY_CORE_CHAIN_BAND_H_

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "core/chain/blocks.h"
#include "core/chain/columns.h"

namespace slinky::chain {

// Vectors lie as rows: [body][degree of freedom].
template <int kDofs>
class Band {
 public:
  explicit Band(size_t bodies) : size_(kDofs * bodies), values_(size_ * (2 * kHalfWidth + 1)) {}

  // Factors blocks + shift × mass, with a row of the identity for each held degree of freedom.
  // Fails at a pivot that is not positive: a symmetric matrix is then not positive definite.
  bool Factor(std::span<const double> blocks, const Columns<kDofs>& inverse_mass, double shift) {
    Fill(blocks, inverse_mass, shift);
    for (size_t pivot = 0; pivot < size_; ++pivot) {
      if (!(At(pivot, pivot) > 0)) return false;
      for (size_t row = pivot + 1; row < End(pivot); ++row) {
        const double factor = At(row, pivot) /= At(pivot, pivot);
        for (size_t k = pivot + 1; k < End(pivot); ++k) At(row, k) -= factor * At(pivot, k);
      }
    }
    return true;
  }

  // Overwrites a right-hand side with the solution.
  void Solve(std::span<double> x) {
    for (size_t pivot = 0; pivot < size_; ++pivot) {
      for (size_t row = pivot + 1; row < End(pivot); ++row) x[row] -= At(row, pivot) * x[pivot];
    }
    for (size_t row = size_; row-- > 0;) {
      for (size_t k = row + 1; k < End(row); ++k) x[row] -= At(row, k) * x[k];
      x[row] /= At(row, row);
    }
  }

 private:
  static constexpr size_t kHalfWidth = 2 * kDofs - 1;

  double& At(size_t row, size_t column) {
    return values_[2 * kHalfWidth * row + kHalfWidth + column];
  }
  // One past the last column of a row's blocks, which is also the last row of that column's.
  size_t End(size_t row) const { return std::min(size_, (row / kDofs + 2) * kDofs); }

  void Fill(std::span<const double> blocks, const Columns<kDofs>& inverse_mass, double shift) {
    std::ranges::fill(values_, 0);
    for (size_t row = 0; row < size_; ++row) {
      const size_t i = row / kDofs;
      const int k = static_cast<int>(row % kDofs);
      if (inverse_mass[k][i] == 0) {
        At(row, row) = 1;
        continue;
      }
      for (size_t column = i > 0 ? kDofs * (i - 1) : 0; column < End(row); ++column) {
        At(row, column) =
            blocks[BlockIndex<kDofs>(i, column / kDofs, k, static_cast<int>(column % kDofs))];
      }
      At(row, row) += shift / inverse_mass[k][i];
    }
  }

  size_t size_;
  std::vector<double> values_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_BAND_H_
