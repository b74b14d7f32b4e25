// Collisions that the barrier between neighbours does not prevent.
#ifndef SLINKY_CORE_CHAIN_CROSSING_H_
#define SLINKY_CORE_CHAIN_CROSSING_H_

#include <array>
#include <cstddef>
#include <optional>

#include "core/chain/columns.h"

namespace slinky {

// Two bars, of length 2 × radius and at least three places apart, that cross. `axes` is scratch
// memory of the same size as `poses`. A chain that keeps clear of itself takes n log n time.
std::optional<std::array<size_t, 2>> FindCrossing(const Triples& poses, double radius,
                                                  Columns<2>* axes);

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_CROSSING_H_
