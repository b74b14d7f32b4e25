// A chain's stiffness matrix, which is block tridiagonal.
#ifndef SLINKY_CORE_CHAIN_BLOCKS_H_
#define SLINKY_CORE_CHAIN_BLOCKS_H_

#include <algorithm>
#include <cstddef>
#include <span>

#include "core/chain/columns.h"

namespace slinky::chain {

// The blocks lie as [body i][neighbour j = i - 1, i, i + 1][row][column], and hold
// -∂force(i)/∂pose(j). Those past the ends are zero.
template <int kDofs>
inline constexpr size_t kBlockValuesPerBody = size_t{3} * kDofs* kDofs;

template <int kDofs>
constexpr size_t BlockIndex(size_t i, size_t j, int row, int column) {
  return kBlockValuesPerBody<kDofs> * i + kDofs * (kDofs * (j + 1 - i) + row) + column;
}

// Overwrites `blocks` from elastic->PullBack(weights, &gradient), the gradient of weights · forces.
// Bodies three apart share no neighbour, so one call gives a row of every third body's blocks.
template <class Elastic, int kDofs>
void ProbeBlocks(Elastic* elastic, Columns<kDofs>* weights, Columns<kDofs>* gradient,
                 std::span<double> blocks) {
  const size_t bodies = weights->size();
  std::fill(blocks.begin(), blocks.end(), 0);
  for (size_t first = 0; first < 3; ++first) {
    for (int row = 0; row < kDofs; ++row) {
      weights->Clear();
      for (size_t i = first; i < bodies; i += 3) (*weights)[row][i] = -1;
      elastic->PullBack(*weights, gradient);
      for (size_t i = first; i < bodies; i += 3) {
        for (size_t j = i > 0 ? i - 1 : 0; j < std::min(i + 2, bodies); ++j) {
          for (int k = 0; k < kDofs; ++k) {
            blocks[BlockIndex<kDofs>(i, j, row, k)] = (*gradient)[k][j];
          }
        }
      }
    }
  }
}

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_BLOCKS_H_
