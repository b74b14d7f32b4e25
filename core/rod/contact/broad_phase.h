// Finds the pairs of edges that may touch during a step.
#ifndef SLINKY_CORE_ROD_CONTACT_BROAD_PHASE_H_
#define SLINKY_CORE_ROD_CONTACT_BROAD_PHASE_H_

#include <Eigen/Geometry>
#include <cstddef>
#include <utility>
#include <vector>

#include "core/contact/box_tree.h"
#include "core/rod/contact/profile.h"
#include "core/rod/rod.h"

namespace slinky::rod {

// A stretch of rod that turns but little cannot meet itself, and is skipped whole. For a Slinky it
// is the coil's axis that counts, as long as each turn lies squarely on the one before and so keeps
// the next away from it. The edges' boxes have a margin, and the pairs are kept for as long as the
// edges stay inside them.
class BroadPhase {
 public:
  // The arguments must outlive this.
  BroadPhase(const RodModel& model, const Profile& profile);

  // `start` must outlive the step.
  void Begin(const RodShape& start);

  // Says that a Slinky's next turn has slipped off `node`, or passed it, and keeps nothing from it.
  void MarkUnshielded(int node);

  // Makes pairs() cover the straight move from the start to `at`. Returns false if they would be
  // more than a fixed number for each edge, as a shorter move can mend.
  bool Cover(const RodShape& at);

  // Each with first < second.
  const std::vector<std::pair<int, int>>& pairs() const { return pairs_; }

 private:
  void MeasureRodTurning();
  void MeasureCoilTurning();
  bool Skips(int first_edge, int last_edge) const;

  const RodModel& model_;
  const Profile& profile_;
  const double range_;  // Between centre lines.
  const RodShape* start_ = nullptr;
  std::vector<double> turning_;  // The angle turned before each edge.
  std::vector<Eigen::AlignedBox3d> leaves_;
  Eigen::Vector3d drift_ = Eigen::Vector3d::Zero();
  contact::BoxTree tree_;
  std::vector<std::pair<int, int>> pairs_;
  bool valid_ = false;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_CONTACT_BROAD_PHASE_H_
