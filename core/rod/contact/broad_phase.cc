#include "core/rod/contact/broad_phase.h"

#include <algorithm>
#include <numbers>

#include "core/rod/contact/finder.h"

namespace slinky::rod {
namespace {

using Eigen::AlignedBox3d;
using Eigen::Vector3d;

// Far more than any edge can touch. It bounds the memory that a wild iterate can take.
constexpr size_t kMostPairsForAnEdge = 512;
// A rod, or a Slinky as a tube, needs half a circle to meet itself. Half of that leaves room for
// what one step adds.
constexpr double kHarmlessTurning = std::numbers::pi / 2;

}  // namespace

BroadPhase::BroadPhase(const RodModel& model, const Profile& profile)
    : model_(model),
      profile_(profile),
      range_(2 * profile.outer_radius() + profile.barrier.reach),
      turning_(model.edges),
      leaves_(model.edges) {}

void BroadPhase::Begin(const RodShape& start) {
  start_ = &start;
  valid_ = false;
  pairs_.clear();
  if (model_.is_coil()) return MeasureCoilTurning();
  MeasureRodTurning();
}

// It counts as a kink halfway to the next turn. A few in a row tell no more than one.
void BroadPhase::MarkUnshielded(int node) {
  const int kink = std::min(node + model_.nodes_per_cycle / 2, model_.edges - 1);
  const int before = std::max(kink - model_.nodes_per_cycle / 4, 0);
  if (turning_[kink] - turning_[before] >= kHarmlessTurning) return;
  for (int i = kink; i < model_.edges; ++i) turning_[i] += 2 * kHarmlessTurning;
  valid_ = false;
}

bool BroadPhase::Cover(const RodShape& at) {
  const int edges = model_.edges;
  if (Skips(0, edges - 1)) return true;
  const auto swept = [&](int edge) {
    AlignedBox3d box(start_->position(edge));
    box.extend(start_->position(edge + 1));
    box.extend(at.position(edge) - drift_);
    return box.extend(at.position(edge + 1) - drift_);
  };
  for (int i = 0; valid_ && i < edges; ++i) valid_ = leaves_[i].contains(swept(i));
  if (valid_) return true;

  // Moving together brings nothing nearer, so the search follows the rod's mean motion.
  drift_ = (at.dofs - start_->dofs).topRows<3>().rowwise().sum() / at.nodes;
  // On a fine mesh a margin of the wire's size would pair each edge with many more.
  const double margin = std::min(profile_.size(), model_.edge_length) / 2;
  for (int i = 0; i < edges; ++i) {
    const AlignedBox3d box = swept(i);
    leaves_[i] = {box.min().array() - margin, box.max().array() + margin};
  }
  pairs_.clear();
  tree_.Fit(leaves_, range_ / 2);
  valid_ = tree_.ForEachPair([&](int first, int last) { return Skips(first, last); },
                             [&](int a, int b) {
                               const double round_the_back =
                                   model_.arc[edges] - model_.arc[b + 1] + model_.arc[a];
                               if (model_.closed && round_the_back < 2 * range_) return true;
                               pairs_.emplace_back(a, b);
                               return pairs_.size() <= kMostPairsForAnEdge * edges;
                             });
  return valid_;
}

// The chord between two unit vectors stands for their angle.
void BroadPhase::MeasureRodTurning() {
  for (int i = 1; i < model_.edges; ++i) {
    turning_[i] = turning_[i - 1] + (start_->tangents.row(i) - start_->tangents.row(i - 1)).norm();
  }
}

void BroadPhase::MeasureCoilTurning() {
  const int n = model_.nodes_per_cycle;
  Vector3d last_axis = Vector3d::Zero(), last_centre = Vector3d::Zero();
  double turned = 0;
  for (int begin = 0; begin < model_.edges; begin += n) {
    const int i = std::min(begin, model_.edges - n);  // A part turn is filled up from behind.
    const Vector3d axis =
        model_.hand * start_->normals.middleRows(i, n).colwise().sum().normalized();
    const auto nodes = start_->dofs.block(0, i, 3, n);
    const Vector3d centre = nodes.rowwise().mean();
    const double radius = std::sqrt((nodes.colwise() - centre).squaredNorm() / n);
    if (begin > 0) {
      const double bend = (axis - last_axis).norm();
      const double shear = (centre - last_centre).cross((axis + last_axis) / 2).norm();
      // Turns that shear can slide round each other's rims, so a radius of shear counts as a
      // radian.
      turned += bend + shear / radius;
    }
    std::fill(turning_.begin() + begin, turning_.begin() + std::min(begin + n, model_.edges),
              turned);
    last_axis = axis;
    last_centre = centre;
  }
}

// Whether no two edges between these can touch. Those a few thicknesses apart along the wire are
// one piece of material, even around a sharp corner.
bool BroadPhase::Skips(int first_edge, int last_edge) const {
  return turning_[last_edge] - turning_[first_edge] < kHarmlessTurning ||
         last_edge - first_edge < std::max(2, model_.nodes_per_cycle / 2) ||
         model_.arc[last_edge] - model_.arc[first_edge + 1] < 2 * range_;
}

}  // namespace slinky::rod
