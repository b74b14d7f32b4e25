// Where the wire's surface touches obstacles.
#ifndef SLINKY_CORE_ROD_CONTACT_OBSTACLE_FINDER_H_
#define SLINKY_CORE_ROD_CONTACT_OBSTACLE_FINDER_H_

#include <Eigen/Geometry>
#include <optional>
#include <vector>

#include "core/obstacles/solid.h"
#include "core/rod/contact/finder.h"
#include "core/rod/contact/profile.h"

namespace slinky::rod {

// The wire is a bundle of round fibres: one if it is round, or one along each corner. A fibre
// touches at the nodes, and between them where an obstacle's edge or curve reaches deeper.
class ObstacleFinder final : public ContactFinder {
 public:
  ObstacleFinder(const Scenario& scenario, const RodModel& model);

  void Begin(const RodShape& start, const StepContext& context) override;
  absl::Status Find(const RodShape& at, std::vector<ContactPoint>* points) override;
  double least_open_gap() const override { return least_open_gap_; }

 private:
  struct Fibre {
    double in_width, in_thickness;  // Its offset from the centre line.
    double radius;
  };
  struct Body {
    contact::Solid solid;
    double friction;
    std::vector<Fibre> fibres;
    // Its placement at the step's end, and the maps from the world to it at the start and the end.
    Eigen::Isometry3d placement, from_world_before, from_world;
  };
  // A fibre's edge, or its node as an edge of no length, in a body's axes.
  struct Segment {
    Eigen::Vector3d At(double along) const { return from + along * (to - from); }

    Eigen::Vector3d from, to;
  };
  struct Touch {
    double along;
    contact::Distance to;
  };

  void Search(int body, int piece, int first_edge, int last_edge, const RodShape& at);
  void AddFibre(int body, int piece, int fibre, int index, bool between, const RodShape& at);
  static Touch Follow(const contact::Solid& solid, int piece, const Segment& before,
                      const Segment& now, double radius);

  const RodModel& model_;
  const Profile profile_;
  std::vector<Body> bodies_;
  const RodShape* start_ = nullptr;
  std::vector<ContactPoint>* points_ = nullptr;
  double least_open_gap_ = 0;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_CONTACT_OBSTACLE_FINDER_H_
