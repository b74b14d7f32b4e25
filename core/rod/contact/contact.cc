#include "core/rod/contact/contact.h"

#include <Eigen/Geometry>

namespace slinky::rod {
namespace {

using Eigen::Vector3d;

// One edge's share of a contact's rows: a force at the contact's point, moved to the centre line.
class Side {
 public:
  Side(const RodShape& shape, WirePlace place, const Vector3d& point)
      : along_(place.along),
        tangent_(shape.tangents.row(place.edge)),
        over_length_(1 / shape.lengths[place.edge]),
        lever_(point - At(shape, place)) {}

  void Fill(const Vector3d& force, int column, ContactRow* row) const {
    const Vector3d moment = lever_.cross(force);
    const Vector3d couple = moment.cross(tangent_);
    for (int k = 0; k < 3; ++k) {
      const double on_later = along_ * force[k] + over_length_ * couple[k];
      (*row)(k, column) = force[k] - on_later;
      (*row)(k, column + 1) = on_later;
    }
    (*row)(kTwistRow, column) = moment.dot(tangent_);
    (*row)(kTwistRow, column + 1) = 0;
  }

 private:
  double along_;
  Vector3d tangent_;
  double over_length_;
  Vector3d lever_;
};

}  // namespace

// Inlined, the small vectors stay in registers.
[[gnu::flatten]] void Contact::Linearize(const RodShape& shape) {
  if (rubbing) {
    // Tangents that follow the wire keep their meaning from one iterate to the next.
    const Vector3d across = point.normal.cross(shape.tangents.row(point.pushed.edge).transpose());
    const Vector3d first =
        across.squaredNorm() > 1e-2 ? across.normalized() : point.normal.unitOrthogonal();
    rubbing->tangents.col(0) = first;
    rubbing->tangents.col(1) = point.normal.cross(first);
  }
  const auto fill = [&](WirePlace place, double sign, int column) {
    const Side side(shape, place, point.point);
    side.Fill(sign * point.normal, column, &row);
    for (int k = 0; rubbing && k < 2; ++k)
      side.Fill(sign * rubbing->tangents.col(k), column, &rubbing->rows[k]);
  };
  fill(point.pushed, 1, 0);
  if (!point.on_obstacle()) fill(point.other, -1, 2);
}

}  // namespace slinky::rod
