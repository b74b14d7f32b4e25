// Solves symmetric positive definite systems that are tridiagonal in 6 × 6 blocks, in SIMD.
#ifndef SLINKY_CORE_CHAIN_CYCLIC_REDUCTION_H_
#define SLINKY_CORE_CHAIN_CYCLIC_REDUCTION_H_

#include <cstddef>
#include <span>
#include <vector>

#include "core/chain/columns.h"
#include "core/chain/packs.h"

namespace slinky::chain {

// Eight block rows: next(i - 1)ᵀ x(i - 1) + own(i) x(i) + next(i) x(i + 1) = value(i).
struct BlockRows {
  Pack own[21];  // Symmetric.
  Pack next[6][6];
  Pack value[6];
};

// Eliminating the rows in order would be one long chain of dependent divisions. Cyclic reduction
// eliminates all odd rows at once, which leaves a system of the same form and half the size. That
// is Cholesky's method in another order, so it is as stable. It takes over twice the arithmetic,
// but each row has a lane of its own.
class CyclicReduction {
 public:
  // Room for this many packs of rows.
  explicit CyclicReduction(size_t packs);

  // Uses up `rows`, whose last `next` must be zero. Returns false unless the matrix is positive
  // definite.
  bool Solve(std::span<BlockRows> rows);

  const Columns<6>& solution() const { return solution_; }

  // What is kept of eliminated rows, with own = L D Lᵀ.
  struct Factors {
    Pack lower[21];  // L, with D⁻¹ on its diagonal.
    // L⁻¹ times each column of the blocks to the row before and the row after, and times the value.
    Pack before[6][6];
    Pack after[6][6];
    Pack value[6];
  };

 private:
  std::vector<Factors> factors_;
  Columns<6> solution_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_CYCLIC_REDUCTION_H_
