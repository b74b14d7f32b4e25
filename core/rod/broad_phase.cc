#include "core/rod/broad_phase.h"

#include <algorithm>
#include <numbers>

namespace slinky::rod {
namespace {

using Eigen::AlignedBox3d;
using Eigen::Vector3d;

constexpr size_t kMostPairsForAnEdge = 512;
// A rod needs half a circle to meet itself. A Slinky is as wide as its bends, and needs far less.
constexpr double kHarmlessRodTurning = std::numbers::pi / 2;
constexpr double kHarmlessCoilTurning = 0.4;
// So few turns cannot loop back, and are left to StackContact.
constexpr int kStackedTurns = 5;

}  // namespace

BroadPhase::BroadPhase(const RodModel& model, double range)
    : edges_(model.nodes - 1),
      nodes_per_cycle_(model.nodes_per_cycle),
      range_(range),
      margin_(std::min(range, model.edge_length / 4)),
      most_pairs_(kMostPairsForAnEdge * edges_),
      arc_(model.nodes),
      turning_(edges_),
      leaves_(edges_) {
  for (int i = 0; i < edges_; ++i) arc_[i + 1] = arc_[i] + model.rest_lengths[i];
}

bool BroadPhase::Cover(const RodShape& shape, const Dofs& step, double share) {
  // Moving together brings nothing nearer, so a new search follows the rod's mean motion.
  const auto swept = [&](int edge, const Vector3d& drift) {
    AlignedBox3d box(shape.position(edge));
    box.extend(shape.position(edge + 1));
    box.extend(shape.position(edge) + share * step.col(edge).head<3>() - drift);
    return box.extend(shape.position(edge + 1) + share * step.col(edge + 1).head<3>() - drift);
  };
  const Vector3d drift = share * step.topRows<3>().rowwise().sum() / shape.nodes;
  for (int i = 0; valid_ && i < edges_; ++i) valid_ = leaves_[i].contains(swept(i, drift));
  if (valid_) return true;

  for (int i = 0; i < edges_; ++i) {
    const AlignedBox3d box = swept(i, drift);
    leaves_[i] = {box.min().array() - margin_, box.max().array() + margin_};
  }
  MeasureTurning(shape);
  pairs_.clear();
  if (!Skips(0, edges_ - 1)) {
    tree_.Fit(leaves_, range_ / 2);
    tree_.ForEachPair([&](int first, int last) { return Skips(first, last); },
                      [&](int a, int b) {
                        pairs_.emplace_back(a, b);
                        return pairs_.size() <= most_pairs_;
                      });
  }
  valid_ = pairs_.size() <= most_pairs_;
  return valid_;
}

// The chord between two unit vectors stands for their angle.
void BroadPhase::MeasureTurning(const RodShape& shape) {
  if (nodes_per_cycle_ > 0) return MeasureCoilTurning(shape);
  for (int i = 1; i < edges_; ++i) {
    turning_[i] = turning_[i - 1] + (shape.tangents.row(i) - shape.tangents.row(i - 1)).norm();
  }
}

// Turns that shear can slide around each other's rims, so a radius of shear counts as a radian.
void BroadPhase::MeasureCoilTurning(const RodShape& shape) {
  const int n = nodes_per_cycle_;
  const double radius = arc_[n] / (2 * std::numbers::pi);
  Vector3d last_axis = Vector3d::Zero();
  Vector3d last_centre = Vector3d::Zero();
  double turned = 0;
  for (int i = 0; i < edges_; i += n) {
    const Vector3d axis = shape.normals.middleRows(i, n).colwise().sum().normalized();
    const Vector3d centre = shape.dofs.block(0, i, 3, n).rowwise().mean();
    if (i > 0)
      turned += (axis - last_axis).norm() + (centre - last_centre).cross(axis).norm() / radius;
    std::fill_n(turning_.begin() + i, n, turned);
    last_axis = axis;
    last_centre = centre;
  }
}

// Whether no two edges between these can touch. Those a few thicknesses apart along the wire are
// one piece of material, even around a sharp corner.
bool BroadPhase::Skips(int first_edge, int last_edge) const {
  const double harmless = nodes_per_cycle_ > 0 ? kHarmlessCoilTurning : kHarmlessRodTurning;
  return turning_[last_edge] - turning_[first_edge] < harmless ||
         last_edge - first_edge < std::max(2, kStackedTurns * nodes_per_cycle_) ||
         arc_[last_edge] - arc_[first_edge + 1] < 4 * range_;
}

}  // namespace slinky::rod
