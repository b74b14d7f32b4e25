// Block tridiagonal systems that need not be symmetric, as adjoints meet them.
#ifndef SLINKY_CORE_CHAIN_TRIDIAGONAL_H_
#define SLINKY_CORE_CHAIN_TRIDIAGONAL_H_

#include <Eigen/Core>
#include <Eigen/LU>
#include <vector>

namespace slinky::chain {

// before × x(i - 1) + own × x(i) + after × x(i + 1) = value.
template <int kSize>
struct BlockRow {
  using Block = Eigen::Matrix<double, kSize, kSize>;

  Block before = Block::Zero();
  Block own = Block::Zero();
  Block after = Block::Zero();
  Eigen::Vector<double, kSize> value = Eigen::Vector<double, kSize>::Zero();
};

// Leaves each x in its row's value, by the Thomas algorithm. It does not pivot between rows, so the
// matrix should be near a definite one.
template <int kSize>
void SolveInPlace(std::vector<BlockRow<kSize>>& rows) {
  for (size_t i = 0; i < rows.size(); ++i) {
    BlockRow<kSize>& row = rows[i];
    if (i > 0) {
      row.own -= row.before * rows[i - 1].after;
      row.value -= row.before * rows[i - 1].value;
    }
    const typename BlockRow<kSize>::Block inverse = row.own.inverse();
    row.after = inverse * row.after;
    row.value = inverse * row.value;
  }
  for (size_t i = rows.size(); i-- > 1;) rows[i - 1].value -= rows[i - 1].after * rows[i].value;
}

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_TRIDIAGONAL_H_
