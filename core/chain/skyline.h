// Solves a block tridiagonal system that has further blocks far from its diagonal.
#ifndef SLINKY_CORE_CHAIN_SKYLINE_H_
#define SLINKY_CORE_CHAIN_SKYLINE_H_

#include <cstddef>
#include <span>
#include <vector>

#include "core/chain/cyclic_reduction.h"
#include "core/chain/six.h"

namespace slinky::chain {

// A block of a symmetric matrix in the row `second` and the earlier column `first`.
struct Coupling {
  SixBySix block;
  int first, second;
};

// Factors the matrix as L D Lᵀ in 6 × 6 blocks. Each block row is stored from its first block to
// the diagonal, so a coupling lengthens one row.
class Skyline {
 public:
  // The matrix is the sum of both arguments. Returns false unless it is positive definite.
  bool Solve(std::span<const BlockRows> rows, std::span<const Coupling> couplings);

  const Six& solution(size_t row) const { return storage_.values[row]; }

  // For the kernels.
  struct Storage {
    SixBySix* Row(int i) { return blocks.data() + origins[i]; }

    std::vector<Six> values;
    // Block (i, j) is Row(i)[j], for j from firsts[i] to i.
    std::vector<int> firsts;
    std::vector<ptrdiff_t> origins;
    std::vector<SixBySix> blocks;
  };

 private:
  void Reshape(int rows, std::span<const Coupling> couplings);

  Storage storage_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_SKYLINE_H_
