// Finds the pairs of edges that may touch during a move.
#ifndef SLINKY_CORE_ROD_BROAD_PHASE_H_
#define SLINKY_CORE_ROD_BROAD_PHASE_H_

#include <Eigen/Geometry>
#include <cstddef>
#include <utility>
#include <vector>

#include "core/contact/box_tree.h"
#include "core/rod/rod.h"

namespace slinky::rod {

// A tree of boxes over runs of consecutive edges, tested against itself. A stretch of rod that
// turns but little cannot meet itself and is skipped whole; for a Slinky it is the coil's axis that
// counts, since StackContact keeps its turns in order. The boxes have a margin, and the pairs are
// kept for as long as the edges stay inside them.
class BroadPhase {
 public:
  // Edges touch when they are within `range`.
  BroadPhase(const RodModel& model, double range);

  // Makes pairs() cover the move from `shape` by share × step. Returns false if they would be more
  // than a fixed number for each edge, as a shorter move can mend.
  bool Cover(const RodShape& shape, const Dofs& step, double share);

  bool valid() const { return valid_; }
  // Makes what follows independent of what came before.
  void Forget() { valid_ = false; }

  // Each with first < second. Any other pair that can touch is further apart than `range`.
  const std::vector<std::pair<int, int>>& pairs() const { return pairs_; }

 private:
  void MeasureTurning(const RodShape& shape);
  void MeasureCoilTurning(const RodShape& shape);
  bool Skips(int first_edge, int last_edge) const;

  int edges_;
  int nodes_per_cycle_;
  double range_;
  double margin_;
  size_t most_pairs_;
  std::vector<double> arc_;      // The rest length before each node.
  std::vector<double> turning_;  // The angle turned before each edge.
  std::vector<Eigen::AlignedBox3d> leaves_;
  contact::BoxTree tree_;
  std::vector<std::pair<int, int>> pairs_;
  bool valid_ = false;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_BROAD_PHASE_H_
