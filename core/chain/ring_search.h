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

  // Includes every pair that may touch on the way from `start` to `end`. A pair that is found clear
  // is not looked at again until its rings have travelled a share of that clearance.
  const std::vector<RingPair>& NearPairs(const RingPoses& start, const RingPoses& end,
                                         const RingBonds& end_bonds);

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
  // Two distant rings, which stay clear until the sum of their travels is `due`.
  struct Candidate {
    RingPair pair;
    double due;
  };

  // A bound below the pair's gap at both ends of a step, by one plane. It tries several planes, and
  // stops at the first that shows more than `enough`. If none does, the bound may be -∞.
  double GapBound(const RingPair& pair, const RingPoses& start, const RingPoses& end,
                  double enough) const;
  // How far the pair's rings may travel before a gap of this bound could matter.
  double Leeway(double gap) const;
  void TravelTo(const RingPoses& poses);
  void FindNearObstacles(const RingPoses& start, const RingPoses& end);
  void FindNearRings(const RingPoses& start, const RingPoses& end, const RingBonds& end_bonds);
  // Calls visit(pair) for the distant rings that may be within twice `margin` of touching.
  template <class Visit>
  void ForEachRingPair(const RingPoses& start, const RingPoses& end, const RingBonds& bonds,
                       double margin, Visit visit);

  const Model<Rings>& model_;
  const RingShape shape_;
  std::vector<std::array<PlacedSolid, 2>> solids_;
  std::vector<std::array<Pose, 2>> solid_poses_;
  // For each obstacle that moves in the step: from its points at the start to those at the end.
  std::vector<std::optional<Eigen::Isometry3d>> carriers_;

  // For each ring: how far any point of it has moved at most, in m, over all the poses that
  // NearPairs has seen.
  std::vector<double> travels_;
  RingPoses travelled_to_;
  // The travels up to which each ring is clear of the obstacles, and the candidates are complete.
  std::vector<double> obstacles_due_;
  std::vector<double> candidates_due_;
  std::vector<Candidate> candidates_;
  std::vector<RingPair> near_pairs_;
  std::vector<double> bending_;
  std::vector<Eigen::AlignedBox3d> boxes_;
  contact::BoxTree tree_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_RING_SEARCH_H_
