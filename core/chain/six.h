// One ring's vectors and matrices, laid out so that a column fills a SIMD vector.
#ifndef SLINKY_CORE_CHAIN_SIX_H_
#define SLINKY_CORE_CHAIN_SIX_H_

#include <array>

namespace slinky::chain {

// A ring's translation and rotation, or force and torque, padded with zeros to one cache line.
struct alignas(64) Six {
  double& operator[](int k) { return values[k]; }
  double operator[](int k) const { return values[k]; }

  double values[8] = {};
};

// Column by column.
using SixBySix = std::array<Six, 6>;

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_SIX_H_
