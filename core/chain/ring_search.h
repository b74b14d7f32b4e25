// Which rings are near obstacles or distant rings, and where.
#ifndef SLINKY_CORE_CHAIN_RING_SEARCH_H_
#define SLINKY_CORE_CHAIN_RING_SEARCH_H_

#include <Eigen/Geometry>
#include <array>
#include <compare>
#include <limits>
#include <optional>
#include <vector>

#include "core/chain/model.h"
#include "core/chain/ring_profile.h"
#include "core/chain/rings.h"
#include "core/contact/box_tree.h"

namespace slinky::chain {

// A ring, and a piece of an obstacle or an earlier ring.
struct RingPair {
  static constexpr int kNoObstacle = -1;

  bool with_ring() const { return obstacle == kNoObstacle; }
  auto operator<=>(const RingPair&) const = default;

  int ring;
  int obstacle;
  int part;  // The piece, or the other ring.
};

inline Barrier SectorBarrier(const Model<Rings>& model) {
  return {model.barrier.stiffness / kSectors, model.barrier.reach, model.barrier.wall};
}

class RingSearch {
 public:
  // The obstacles have a place for each end of a step.
  enum When { kStart, kEnd };
  // All that a pair's profile depends on.
  using Placement = std::array<double, 19>;

  // `model` must outlive it.
  explicit RingSearch(const Model<Rings>& model);

  // Without a drive, obstacles are at their starts. With `coasts` they go on as they came to
  // `start`.
  void PlaceObstacles(const Drive* drive, double start, double end, bool coasts);

  bool IsValid(const RingPair& pair) const;
  // Two rings count as distant only if the chain nearly doubles back between them.
  static bool Counts(const RingPair& pair, const RingBonds& bonds);

  // Includes every pair that may touch on the way from `start` to `end`. The list has a margin, and
  // is kept until a ring has moved by that much.
  const std::vector<RingPair>& Candidates(const RingPoses& start, const RingPoses& end,
                                          const RingBonds& end_bonds);

  // Whether one plane shows the pair's gap to be above `gap` at both ends of a step.
  bool StayApart(const RingPair& pair, const RingPoses& start, const RingPoses& end,
                 double gap) const;

  Placement PlacementOf(const RingPair& pair, const RingPoses& poses, When when) const;
  void Measure(const RingPair& pair, const RingPoses& poses, When when, Profile* profile) const;

  // How far the pair's obstacle takes a point along in the step; 0 for two rings.
  Eigen::Vector3d Carried(const RingPair& pair, const Eigen::Vector3d& point) const;

  struct Survey {
    // The least gap and its pair, if it is below the bound. Distant rings count within a radius.
    double least_gap = std::numeric_limits<double>::infinity();
    std::optional<RingPair> nearest;
    double energy = 0;                  // Of the barriers, in J.
    std::vector<Vec3> obstacle_forces;  // Of the barriers on each obstacle, in N.
  };
  // Looks at the chain at one time. It moves the obstacles there.
  Survey Look(const RingPoses& poses, const RingBonds& bonds, const Drive& drive, double time,
              double bound);

  // Two distant rings that no plane is seen to part.
  std::optional<RingPair> FindTangle(const RingPoses& poses, const RingBonds& bonds);

 private:
  void List(const RingPoses& start, const RingPoses& end, const RingBonds& bonds, double margin,
            bool with_obstacles, std::vector<RingPair>* pairs);
  bool HasMoved(const RingPoses& poses) const;

  const Model<Rings>& model_;
  const RingShape shape_;
  std::vector<std::array<PlacedSolid, 2>> solids_;
  std::vector<std::array<Pose, 2>> solid_poses_;
  // For each obstacle that moves in the step: from its points at the start to those at the end.
  std::vector<std::optional<Eigen::Isometry3d>> carriers_;

  std::vector<RingPair> candidates_;
  bool listed_ = false;
  RingPoses listed_at_;
  std::vector<RingPair> scratch_;
  std::vector<double> bending_;
  std::vector<Eigen::AlignedBox3d> boxes_;
  contact::BoxTree tree_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_RING_SEARCH_H_
