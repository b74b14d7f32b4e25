#include "core/chain/contact_solver.h"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>

namespace slinky {
namespace {

using Eigen::Matrix2d;
using Eigen::Vector2d;

// Of a gap, as a share of it.
constexpr double kTolerance = 1e-3;
// An impact on a loose stack closes one more gap with each iteration.
constexpr int kMaxIterations = 150;

// The tangent to a barrier's force: gap = anchor - compliance × (force - anchor_force).
//
// Anchors are placed by their squeeze, (1 - s) / √s for s = gap / reach. The force is λ d̂ times its
// square times a factor that only falls from 3 to 1 on the way to the wall.
struct Tangent {
  static double GapAt(const Barrier& barrier, double squeeze) {
    squeeze = std::max(squeeze, 1e-6);
    const double root = 2 / (squeeze + std::sqrt(squeeze * squeeze + 4));
    return barrier.reach * root * root;
  }

  static Tangent At(const Barrier& barrier, double gap) {
    const Barrier::Value value = barrier.At(gap);
    return {.anchor = gap, .anchor_force = -value.slope, .compliance = 1 / value.curvature};
  }

  // For a tip that would end at `gap`, and yields by `give` in m/N. None if that is out of reach.
  static Tangent Meeting(const Barrier& barrier, double gap, double give) {
    if (gap >= (1 - kTolerance) * barrier.reach) return {};
    const double rigid_force = (barrier.reach - gap) / give;
    const double squeeze = std::sqrt(rigid_force / (3 * barrier.stiffness * barrier.reach));
    return At(barrier, std::max(gap, GapAt(barrier, std::min(squeeze, 1e4))));
  }

  // The tangent where the barrier gives nearly `force`, which is positive.
  Tangent MovedTo(const Barrier& barrier, double force) const {
    const double ratio = force / (anchor_force * anchor * barrier.reach);
    return At(barrier, GapAt(barrier, (barrier.reach - anchor) * std::sqrt(ratio)));
  }

  bool touches() const { return anchor > 0; }
  double GapFor(double force) const { return anchor - compliance * (force - anchor_force); }

  double anchor = 0;
  double anchor_force = 0;
  double compliance = 0;
};

// The inverse over the tips that touch, and zero in the row and column of one that does not.
Matrix2d InverseOver(const Matrix2d& m, bool top, bool bottom) {
  if (!bottom) return Matrix2d{{1 / m(0, 0), 0}, {0, 0}};
  if (!top) return Matrix2d{{0, 0}, {0, 1 / m(1, 1)}};
  return Matrix2d{{m(1, 1), -m(0, 1)}, {-m(1, 0), m(0, 0)}} *
         (1 / (m(0, 0) * m(1, 1) - m(0, 1) * m(1, 0)));
}

}  // namespace

// One bond. Vectors are over its two tips.
struct ContactSolver::Link {
  bool touches() const { return tangents[kTop].touches() || tangents[kBottom].touches(); }

  std::array<Tangent, 2> tangents;
  // How its gaps open under its own forces and under the next bond's, in m/N.
  Matrix2d own = Matrix2d::Zero();
  Matrix2d next = Matrix2d::Zero();
  Matrix2d pivot_inverse = Matrix2d::Zero();
  Vector2d free_gap = Vector2d::Zero();
  Vector2d gap = Vector2d::Zero();
  Vector2d force = Vector2d::Zero();
};

ContactSolver::ContactSolver(const TipBarrier& tips, size_t bars)
    : tips_(tips), links_(bars + 1), end_(bars), free_poses_(bars), forces_(bars) {}

ContactSolver::~ContactSolver() = default;

bool ContactSolver::Solve(const Problem& problem, Triples* poses, Columns<2>* anchors) {
  iterations_ = 0;
  MeasureStrains(*poses, &end_);
  if (!end_.finite) return false;
  tips_.Measure(&end_);
  if (end_.min_gap >= (1 - kTolerance) * tips_.barrier.reach) {
    anchors->Clear();
    return true;
  }
  free_poses_ = *poses;
  Prepare(problem, *anchors);
  do {
    if (++iterations_ > kMaxIterations) return false;
    SolveLinearized();
  } while (!MoveAnchors() || !Apply(problem, poses));

  for (size_t b = 1; b + 1 < links_.size(); ++b) {
    for (const int tip : {kTop, kBottom}) (*anchors)[tip][b] = links_[b].tangents[tip].anchor;
  }
  return true;
}

void ContactSolver::Prepare(const Problem& problem, const Columns<2>& anchors) {
  const Bonds& start = problem.start;
  const auto levers = [&](size_t bond) {
    const GapSlopes top = SlopesOf(start, bond, kTop), bottom = SlopesOf(start, bond, kBottom);
    return std::array{Vector2d(top.left[kAlpha], bottom.left[kAlpha]),
                      Vector2d(top.right[kAlpha], bottom.right[kAlpha])};
  };
  const auto give = [&](int k, size_t bar) { return problem.give * problem.inverse_mass[k][bar]; };
  for (size_t b = 1; b + 1 < links_.size(); ++b) {
    Link& link = links_[b];
    const auto [left, right] = levers(b);
    link.own = Matrix2d::Constant(give(kX, b - 1) + give(kX, b)) +
               give(kAlpha, b - 1) * left * left.transpose() +
               give(kAlpha, b) * right * right.transpose();
    const double alignment =
        start.axis[kX][b] * start.axis[kX][b + 1] + start.axis[kY][b] * start.axis[kY][b + 1];
    link.next = Matrix2d::Constant(-give(kX, b) * alignment) +
                give(kAlpha, b) * right * levers(b + 1)[0].transpose();
    for (const int tip : {kTop, kBottom}) {
      link.free_gap[tip] = end_.gap[tip][b];
      link.tangents[tip] = anchors[tip][b] > 0 ? Tangent::At(tips_.barrier, anchors[tip][b])
                                               : Tangent::Meeting(tips_.barrier, link.free_gap[tip],
                                                                  link.own(tip, tip));
    }
  }
}

// Block-tridiagonal elimination of: free gap + couplings × forces = the tangents' gaps.
void ContactSolver::SolveLinearized() {
  for (size_t b = 1; b + 1 < links_.size(); ++b) {
    Link& link = links_[b];
    link.force.setZero();
    if (!link.touches()) continue;
    const auto& [top, bottom] = link.tangents;
    Matrix2d pivot = link.own + Matrix2d{{top.compliance, 0}, {0, bottom.compliance}};
    Vector2d overlap = Vector2d(top.GapFor(0), bottom.GapFor(0)) - link.free_gap;
    if (const Link& before = links_[b - 1]; before.touches()) {
      pivot -= before.next.transpose() * before.pivot_inverse * before.next;
      overlap -= before.next.transpose() * before.force;
    }
    link.pivot_inverse = InverseOver(pivot, top.touches(), bottom.touches());
    link.force = link.pivot_inverse * overlap;
  }
  for (size_t b = links_.size() - 2; b >= 1; --b) {
    Link& link = links_[b];
    if (link.touches()) link.force -= link.pivot_inverse * (link.next * links_[b + 1].force);
  }
}

bool ContactSolver::MoveAnchors() {
  const Barrier& barrier = tips_.barrier;
  bool converged = true;
  for (size_t b = 1; b + 1 < links_.size(); ++b) {
    Link& link = links_[b];
    link.gap = link.free_gap + links_[b - 1].next.transpose() * links_[b - 1].force +
               link.own * link.force + link.next * links_[b + 1].force;
    for (const int tip : {kTop, kBottom}) {
      Tangent& tangent = link.tangents[tip];
      const double force = link.force[tip], gap = link.gap[tip], give = link.own(tip, tip);
      if (force > 0) {
        tangent = tangent.MovedTo(barrier, force);
        converged &= std::abs(gap - tangent.GapFor(force)) <= kTolerance * gap;
      } else if (tangent.touches() || gap < barrier.reach) {
        converged &= !tangent.touches();
        tangent = Tangent::Meeting(barrier, gap - give * force, give);
        converged &= !tangent.touches();
      }
    }
  }
  return converged;
}

// Gaps are not quite linear in the poses. What they miss by goes into the free gaps for another
// round.
bool ContactSolver::Apply(const Problem& problem, Triples* poses) {
  forces_.Clear();
  for (size_t b = 1; b + 1 < links_.size(); ++b) {
    for (const int tip : {kTop, kBottom}) {
      const double force = links_[b].force[tip];
      if (force > 0) AddTipForce(problem.start, b, tip, force, &forces_);
    }
  }
  for (int k = 0; k < 3; ++k) {
    for (size_t i = 0; i < poses->size(); ++i) {
      (*poses)[k][i] =
          free_poses_[k][i] + problem.give * problem.inverse_mass[k][i] * forces_[k][i];
    }
  }
  MeasureStrains(*poses, &end_);
  tips_.Measure(&end_);
  bool converged = end_.finite;
  for (size_t b = 1; b + 1 < links_.size(); ++b) {
    Link& link = links_[b];
    for (const int tip : {kTop, kBottom}) {
      const double gap = end_.gap[tip][b], miss = gap - link.gap[tip];
      link.free_gap[tip] += miss;
      const bool clear = link.force[tip] == 0 && gap >= tips_.barrier.reach;
      converged &= clear || std::abs(miss) < kTolerance * gap;
    }
  }
  return converged;
}

}  // namespace slinky
