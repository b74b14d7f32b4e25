// Collisions that the barrier between neighbours does not prevent.
#ifndef SLINKY_CORE_CHAIN_CROSSING_H_
#define SLINKY_CORE_CHAIN_CROSSING_H_

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include "core/chain/columns.h"

namespace slinky::chain {

// Finds two bars of length 2 × radius that cross. It looks only at pairs with a quarter turn of
// bending between them, since open gaps at the tips keep all others apart. A chain that keeps clear
// of itself takes linear time.
class CrossingSearch {
 public:
  using Pair = std::array<size_t, 2>;

  CrossingSearch(size_t bars, double radius) : radius_(radius), bending_(bars), travel_(bars) {}

  std::optional<Pair> Find(const Triples& poses);

 private:
  // Bars `first` to `last`, both included.
  struct Run {
    size_t first;
    size_t last;
  };

  std::optional<Pair> Between(const Triples& poses, Run a, Run b) const;

  double radius_;
  // Summed from the first bar: |θ|, and how far any point of a bar can be from its like on the
  // next.
  std::vector<double> bending_;
  std::vector<double> travel_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_CROSSING_H_
