// Where a rod touches: the geometry that a ContactTerm turns into forces.
#ifndef SLINKY_CORE_ROD_CONTACT_FINDER_H_
#define SLINKY_CORE_ROD_CONTACT_FINDER_H_

#include <Eigen/Core>
#include <vector>

#include "absl/status/status.h"
#include "core/rod/term.h"

namespace slinky::rod {

// A place on the centre line.
struct WirePlace {
  int edge;
  double along;  // From 0 to 1.
};

inline Eigen::Vector3d At(const Dofs& dofs, WirePlace place) {
  const Eigen::Vector3d from = dofs.col(place.edge).head<3>();
  return from + place.along * (dofs.col(place.edge + 1).head<3>() - from);
}
inline Eigen::Vector3d At(const RodShape& shape, WirePlace place) { return At(shape.dofs, place); }

struct ContactPoint {
  // It names a contact from one iterate and one step to the next. As the wire slides, `part` and
  // `partner` may change a little.
  struct Key {
    int feature;  // The kind of contact, as its finder numbers them.
    int part;     // A node or an edge.
    int partner;  // What that touches.

    auto operator<=>(const Key&) const = default;
  };

  bool on_obstacle() const { return obstacle >= 0; }

  Key key;
  int obstacle = -1;
  WirePlace pushed;
  WirePlace other;         // It takes the opposite force, unless an obstacle does.
  Eigen::Vector3d normal;  // Of the force on `pushed`.
  Eigen::Vector3d point;   // Where the force acts.
  // How far the obstacle has moved there during the step.
  Eigen::Vector3d obstacle_move = Eigen::Vector3d::Zero();
  double gap;       // Above the barrier's wall; negative if the wire has passed it during the step.
  double reach;     // Of the barrier.
  double weight;    // How many times the barrier counts.
  double friction;  // Coulomb's coefficient.
};

// Gaps have a sign, which a finder takes from the step's start. So Newton's iterates may pass
// through the wall, instead of stopping at each gap that closes.
class ContactFinder {
 public:
  virtual ~ContactFinder() = default;

  // The arguments outlive the step.
  virtual void Begin(const RodShape& start, const StepContext& context) = 0;
  // Appends the points that are within ContactRange. ABORTED if the move from the
  // start is too long to follow.
  virtual absl::Status Find(const RodShape& at, std::vector<ContactPoint>* points) = 0;
  // The least of the wider gaps in the last Find, or a bound below it.
  virtual double least_open_gap() const = 0;
  // Whether something has passed through unnoticed on the way to `end`, which is as good as the
  // shape of the last Find.
  virtual bool Tunnels(const RodShape& /*end*/) const { return false; }
};

// A contact keeps its force while an iterate lifts it by up to this many reaches.
inline constexpr double kContactRange = 3;

// Whether a surface's normal faces away from the one where the wire went in. A wire that has cut
// a corner in its straight move, and turned by no more than a right angle, has gone round it.
inline bool IsFarSide(const Eigen::Vector3d& entry, const Eigen::Vector3d& normal) {
  return entry.dot(normal) < -0.1;
}

// The nodes carry contact. Other points only keep the wire between them from sinking in, so their
// barrier begins at this share of the reach. Where they coincide with a node they then cost
// nothing.
inline constexpr double kBackstopReach = 0.5;
// Points are found anew once the wire has moved by this share of the reach. Until then their
// linearized gaps are right to a few percent of it.
inline constexpr double kSearchDistance = 0.25;

// The gap below which a finder gives a point.
inline double ContactRange(double reach, bool backstop) {
  return (backstop ? kBackstopReach + kSearchDistance : kContactRange) * reach;
}

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_CONTACT_FINDER_H_
