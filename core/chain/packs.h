// Values of eight rings, bonds or contacts side by side. Structs of these keep all that a kernel
// needs of its lanes together, at fixed offsets.
#ifndef SLINKY_CORE_CHAIN_PACKS_H_
#define SLINKY_CORE_CHAIN_PACKS_H_

#include <cstddef>

namespace slinky::chain {

// One cache line, and the widest vector of doubles.
inline constexpr size_t kPackSize = 8;

struct alignas(64) Pack {
  double& operator[](size_t lane) { return lanes[lane]; }
  double operator[](size_t lane) const { return lanes[lane]; }

  double lanes[kPackSize];
};

constexpr size_t PacksFor(size_t count) { return (count + kPackSize - 1) / kPackSize; }

// A symmetric matrix is stored as its lower triangle, row by row. This is an entry's place there.
constexpr int Symmetric(int row, int column) {
  return row >= column ? row * (row + 1) / 2 + column : column * (column + 1) / 2 + row;
}

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_PACKS_H_
