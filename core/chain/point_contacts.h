// Contact and friction of rings with obstacles, and with rings that are not their neighbours.
#ifndef SLINKY_CORE_CHAIN_POINT_CONTACTS_H_
#define SLINKY_CORE_CHAIN_POINT_CONTACTS_H_

#include <array>
#include <cstddef>
#include <deque>
#include <map>
#include <vector>

#include "core/chain/contact_set.h"
#include "core/chain/point_packs.h"
#include "core/chain/ring_search.h"

namespace slinky::chain {

// Each sector of a ring meets each other body at one point, with a row for the normal and two for
// sliding. The point and its normal are those of the step's start, so the row's gap is that to a
// plane which the other body lies behind. Nothing can pass through such a plane at any speed. Where
// it is a poor stand-in for the body, as in a fast pass by a corner, the step is shortened.
class PointContacts final : public ContactSet {
 public:
  // Both must outlive it.
  PointContacts(const Model<Rings>& model, StepRings* rings);

  void Begin(const Trial<Rings>& free, const TermHistory& history) override;
  void Linearize() override;
  bool Update(int iteration) override;
  Verdict Verify(Trial<Rings>* end) override;
  void Finish(Trial<Rings>* end, TermHistory* history) override;

  RingSearch& search() { return search_; }
  // Whether the last step that was begun converged, and then the force of the wire on each
  // obstacle.
  bool finished() const { return finished_; }
  const std::vector<Vec3>& obstacle_forces() const { return obstacle_forces_; }

 private:
  struct Memory;
  struct Ways;

  // Its laws are in a lane of `packs_`.
  struct Point {
    size_t lane() const { return index % kPackSize; }

    ContactRows rows;
    size_t index;
    Eigen::Matrix3d axes;     // Two tangents and the normal.
    Eigen::Vector3d carried;  // How far the obstacle moves along them.
    double predicted_gap;
  };

  // A step's end is the next one's start, so each pair keeps its last two profiles.
  struct Near {
    std::array<RingSearch::Placement, 2> placements{};
    std::array<Profile, 2> profiles;
    int start = 0;
    std::array<Point*, kSectors> points{};
    bool used = false;
  };

  PointPack& PackOf(const Point& point) { return packs_[point.index / kPackSize]; }
  Near& Use(const RingPair& pair);
  const Profile& EndProfile(const RingPair& pair, const RingPoses& end, Near* near);
  Point& Include(const RingPair& pair, int sector, Near* near);
  // At the velocities of `end`.
  Ways WaysOf(const RingPair& pair, const Trial<Rings>& end) const;
  Verdict VerifySector(const RingPair& pair, int sector, double gap, const Ways& ways, Near* near);

  const Model<Rings>& model_;
  const Barrier barrier_;
  StepRings& rings_;
  RingSearch search_;

  std::map<RingPair, Near> near_;
  // The first `count_` are those of this step. A deque keeps them in place as it grows.
  std::deque<Point> points_;
  std::vector<PointPack> packs_;
  size_t count_ = 0;
  bool solved_ = false;
  bool finished_ = false;
  int verifications_ = 0;
  std::vector<Vec3> obstacle_forces_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_POINT_CONTACTS_H_
