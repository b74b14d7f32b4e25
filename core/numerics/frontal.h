// The Cholesky factorization of a narrow band with springs, whose forces are unknowns of their own.
#ifndef SLINKY_CORE_NUMERICS_FRONTAL_H_
#define SLINKY_CORE_NUMERICS_FRONTAL_H_

#include <Eigen/Core>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "absl/status/status.h"
#include "core/numerics/skyline.h"
#include "core/numerics/springs.h"

namespace slinky {

// (K + U Uᵀ) x = b is solved as
//
//   [ K    U ] [ x ]   [ b ]
//   [ Uᵀ  -I ] [ λ ] = [ 0 ],
//
// by one sweep along the body, as in Irons's frontal method. The front holds two nodes and the
// forces λ of the springs that are open: those that the sweep has met, and will meet again. A force
// is eliminated at its spring's last edge. Where a coil's turns touch, the front thus has one
// unknown for each node of a turn, where K + U Uᵀ would have four.
//
// Every pivot is positive if K is definite. If not, the sweep can fail though the sum is definite.
class Frontal {
 public:
  // Fronts are padded to this many numbers, the widest vector's.
  static constexpr int kChunk = 8;
  struct alignas(kChunk * sizeof(double)) Chunk {
    double entries[kChunk];
  };

  struct Cost {
    int most_open = 0;
    double products = 0;  // The multiply-adds that the springs add to a factorization.
    size_t bytes = 0;
  };

  // The sweep meets a piece of a spring.
  struct Event {
    int piece;
    int slot;  // Of its force in the front; -1 if the spring has no other piece.
  };
  // At each node the sweep closes springs, opens or continues others, and eliminates the node.
  struct Stop {
    int closing = 0, opening = 0;  // Where its events of both kinds begin.
    int width = 0;                 // Of the front's forces, with padding.
    size_t rows = 0;               // Where its rows of the factor begin, in numbers.
  };
  // A closed force's part of the factor, besides its row.
  struct Pivot {
    double on_edge[8];
    double inverse;
  };
  // What the kernels work on.
  struct Data {
    std::vector<Event> events;
    std::vector<Stop> stops;     // One more than the nodes, or none if there are no springs.
    std::vector<Pivot> pivots;   // By event.
    std::vector<double> closed;  // By event, between the two passes of a solve.
    std::vector<Chunk> rows;
    std::vector<Chunk> front;
    int widest = 0;
  };

  // Orders the sweep over `nodes` nodes.
  Cost Plan(int nodes, const Springs& springs);
  // Overwrites `band`, whose rows reach two blocks back, with its part of the factor. `springs` are
  // those of the plan. Errors are as Skyline's.
  absl::Status Factor(const Springs& springs, const std::function<bool()>& stop, Skyline* band);
  void Solve(const Skyline& band, Eigen::Matrix4Xd* vector);

 private:
  void SortEvents(int nodes, const Springs& springs);
  int TakeSlot();

  Data data_;
  std::vector<int> counts_, buckets_;
  std::vector<int> slots_;       // By spring.
  std::vector<uint64_t> taken_;  // A bit for each slot.
};

}  // namespace slinky

#endif  // SLINKY_CORE_NUMERICS_FRONTAL_H_
