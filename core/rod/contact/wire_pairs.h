// The narrow phase between two stretches of the wire.
#ifndef SLINKY_CORE_ROD_CONTACT_WIRE_PAIRS_H_
#define SLINKY_CORE_ROD_CONTACT_WIRE_PAIRS_H_

#include <Eigen/Core>
#include <array>
#include <numbers>

#include "core/rod/contact/finder.h"
#include "core/rod/contact/profile.h"

namespace slinky::rod {

// The later strand's centre line must stay out of a prism around each edge of the earlier one. Its
// section is the sum of both strands', a rectangle with rounded corners. So flat wire rests on its
// face, and round wire can nest. The line is nearest to the prism at a node of
// either strand, or where it crosses one of the prism's corners.
//
// This is a view of one iterate and of the step's start, which gives the gaps their signs.
class WirePairs {
 public:
  WirePairs(const RodModel& model, const Profile& profile, const RodShape& start,
            const RodShape& at);

  // How far `point` lies ahead of the plane that bisects the wire at `node`.
  double Ahead(const Eigen::Vector3d& point, int node) const {
    return (point - at_.position(node)).dot(Tangent(node));
  }
  // The place on `edge` that lies abreast of `point`. These planes part space without the overlaps
  // and gaps that nearest points have at a polygon's corners.
  WirePlace Abreast(const Eigen::Vector3d& point, int edge) const;

  // The section's normal, which turns smoothly from edge to edge so that gaps do not jump.
  Eigen::Vector3d Normal(WirePlace place) const {
    const auto [edge, along] = place;
    return ((1 - along) * at_.normals.row(model_.EdgeBefore(edge)) + at_.normals.row(edge) +
            along * at_.normals.row(model_.EdgeAfter(edge + 1)))
        .normalized();
  }

  // These fill the geometry of points. At a node of the earlier strand, the later one `slides`.
  // With `stacked`, the face reaches WideFace to each side.
  ContactPoint Between(WirePlace earlier, WirePlace later, bool slides, bool stacked) const;
  // Returns how many of `points` it has filled. Their feature, 0 to 2, tells the corner.
  int Crossings(int earlier, int later, std::array<ContactPoint, 3>* points) const;

  // Whether the centre lines of two edges pass through each other, or all but, during the step.
  bool PassThrough(int a, int b) const;

 private:
  // Twice the mean of the tangents on both sides.
  Eigen::Vector3d Tangent(int node) const {
    return at_.tangents.row(model_.EdgeBefore(node)) + at_.tangents.row(model_.EdgeAfter(node));
  }
  // The rows are the width, the normal and the tangent of an edge, twisted as at `place`.
  Eigen::Matrix3d Axes(WirePlace place) const;
  // The half sizes of the prism's section without its rounding, along the width and the thickness.
  Eigen::Array2d Core(int earlier, int later) const;

  const RodModel& model_;
  const Profile& profile_;
  const RodShape& start_;
  const RodShape& at_;
};

// A quarter of a coil's radius.
inline double WideFace(const RodModel& model) {
  return model.arc.back() / model.turns / (8 * std::numbers::pi);
}

// The profile for contact of the wire with itself, whose size `barrier.wall` may change.
Profile SelfProfile(const Scenario& scenario, const RodModel& model);

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_CONTACT_WIRE_PAIRS_H_
