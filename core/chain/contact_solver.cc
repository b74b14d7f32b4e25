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
// An anchor that is good enough moves only in every so many steps: enough to make a state of rest
// exact.
constexpr size_t kRoundsPerRefresh = 16;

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

  // Whether the barrier's gap at `force`, which is positive, is surely within tolerance of the
  // tangent's. The bound is met at the wall, and twice the true error far from it.
  bool HoldsAt(const Barrier& barrier, double force) const {
    const double change = force - anchor_force;
    return compliance * change * change * (barrier.reach - anchor / 2) <=
           kTolerance * GapFor(force) * std::min(force, anchor_force) * barrier.reach;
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

// The two tips' derivatives by the angle of the bond's left or right bar.
inline Vector2d Levers(const Bonds& bonds, size_t bond, bool right) {
  const GapSlopes top = SlopesOf(bonds, bond, kTop), bottom = SlopesOf(bonds, bond, kBottom);
  return right ? Vector2d(top.right[kAlpha], bottom.right[kAlpha])
               : Vector2d(top.left[kAlpha], bottom.left[kAlpha]);
}

// Adds gain × inverse mass × what `force` at a bond's tips exerts on its bars.
void PushBars(const ContactSolver::Problem& problem, size_t bond, const Vector2d& force,
              double gain, Triples* values) {
  const Bonds& start = problem.start;
  const double total = gain * force.sum();
  const double x = total * start.axis[kX][bond], y = total * start.axis[kY][bond];
  const double left[] = {-x, -y, gain * Levers(start, bond, false).dot(force)};
  const double right[] = {x, y, gain * Levers(start, bond, true).dot(force)};
#pragma GCC unroll 3
  for (int k = 0; k < 3; ++k) {
    (*values)[k][bond - 1] += problem.inverse_mass[k][bond - 1] * left[k];
    (*values)[k][bond] += problem.inverse_mass[k][bond] * right[k];
  }
}

}  // namespace

// One bond. Vectors are over its two tips.
struct ContactSolver::Link {
  bool touches() const { return tangents[kTop].touches() || tangents[kBottom].touches(); }

  std::array<Tangent, 2> tangents;
  bool awake = false;
  // How its gaps open under its own forces and under the next bond's, in m/N.
  Matrix2d own = Matrix2d::Zero();
  Matrix2d next = Matrix2d::Zero();
  Matrix2d pivot_inverse = Matrix2d::Zero();
  Vector2d free_gap = Vector2d::Zero();
  Vector2d gap = Vector2d::Zero();
  Vector2d force = Vector2d::Zero();
  Vector2d applied = Vector2d::Zero();  // The force that the poses have had.
};

ContactSolver::ContactSolver(const TipBarrier& tips, size_t bars) : tips_(tips), links_(bars + 1) {
  awake_.reserve(bars);
}

ContactSolver::~ContactSolver() = default;

bool ContactSolver::Solve(const Problem& problem, Triples* poses, Bonds* end) {
  iterations_ = 0;
  MeasureStrains(*poses, end);
  tips_.Measure(end);
  if (!end->finite || end->min_gap >= (1 - kTolerance) * tips_.barrier.reach) {
    Forget();
    return end->finite;
  }
  Begin(problem, *end);
  while (iterations_ < kMaxIterations) {
    ++iterations_;
    SolveLinearized();
    if (MoveAnchors(problem, *end) && Apply(problem, poses, end)) return true;
  }
  Forget();
  return false;
}

void ContactSolver::Push(const Problem& problem, double gain, Triples* values) const {
  for (const size_t b : awake_) PushBars(problem, b, links_[b].force, gain, values);
}

void ContactSolver::GetAnchors(Columns<2>* anchors) const {
  anchors->Clear();
  for (const size_t b : awake_) {
    for (const int tip : {kTop, kBottom}) (*anchors)[tip][b] = links_[b].tangents[tip].anchor;
  }
}

void ContactSolver::SetAnchors(const Columns<2>& anchors) {
  Forget();
  for (size_t b = 1; b + 1 < links_.size(); ++b) {
    for (const int tip : {kTop, kBottom}) {
      if (anchors[tip][b] > 0)
        links_[b].tangents[tip] = Tangent::At(tips_.barrier, anchors[tip][b]);
    }
    if (links_[b].touches()) awake_.push_back(b);
  }
}

void ContactSolver::Forget() {
  for (const size_t b : awake_) links_[b] = {};
  awake_.clear();
}

void ContactSolver::Begin(const Problem& problem, const Bonds& free) {
  for (const size_t b : awake_) {
    links_[b].awake = false;
    links_[b].force.setZero();
  }
  awake_.clear();
  const double *top = free.gap[kTop], *bottom = free.gap[kBottom];
  for (size_t b = 1, bars = free.bars(); b < bars; ++b) {
    if (std::min(top[b], bottom[b]) >= tips_.barrier.reach && !links_[b].touches()) continue;
    WakeAround(problem, free, b);
    Link& link = links_[b];
    for (const int tip : {kTop, kBottom}) {
      if (link.tangents[tip].touches()) continue;
      link.tangents[tip] = Tangent::Meeting(tips_.barrier, link.free_gap[tip], link.own(tip, tip));
    }
  }
}

void ContactSolver::WakeAround(const Problem& problem, const Bonds& free, size_t bond) {
  for (size_t b = std::max<size_t>(bond - 1, 1); b <= bond + 1 && b < free.bars(); ++b) {
    if (!links_[b].awake) Wake(problem, free, b);
  }
}

// No force has moved a sleeping bond's bars, so its gaps are still the free ones.
void ContactSolver::Wake(const Problem& problem, const Bonds& free, size_t b) {
  const Bonds& start = problem.start;
  const auto give = [&](int k, size_t bar) { return problem.give * problem.inverse_mass[k][bar]; };
  const Vector2d left = Levers(start, b, false), right = Levers(start, b, true);
  const double alignment =
      start.axis[kX][b] * start.axis[kX][b + 1] + start.axis[kY][b] * start.axis[kY][b + 1];
  Link& link = links_[b];
  link.own = Matrix2d::Constant(give(kX, b - 1) + give(kX, b)) +
             give(kAlpha, b - 1) * left * left.transpose() +
             give(kAlpha, b) * right * right.transpose();
  link.next = Matrix2d::Constant(-give(kX, b) * alignment) +
              give(kAlpha, b) * right * Levers(start, b + 1, false).transpose();
  link.free_gap = {free.gap[kTop][b], free.gap[kBottom][b]};
  link.applied.setZero();
  link.awake = true;
  awake_.push_back(b);
}

// Block-tridiagonal elimination of: free gap + couplings × forces = the tangents' gaps.
void ContactSolver::SolveLinearized() {
  for (const size_t b : awake_) {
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
  for (auto b = awake_.rbegin(); b != awake_.rend(); ++b) {
    Link& link = links_[*b];
    if (link.touches()) link.force -= link.pivot_inverse * (link.next * links_[*b + 1].force);
  }
}

bool ContactSolver::MoveAnchors(const Problem& problem, const Bonds& free) {
  const Barrier& barrier = tips_.barrier;
  bool converged = true;
  const size_t count = awake_.size();
  for (size_t n = 0; n < count; ++n) {
    const size_t b = awake_[n];
    Link& link = links_[b];
    link.gap = link.free_gap + links_[b - 1].next.transpose() * links_[b - 1].force +
               link.own * link.force + link.next * links_[b + 1].force;
    const bool refresh = (b + problem.round) % kRoundsPerRefresh == 0 && iterations_ == 1;
    for (const int tip : {kTop, kBottom}) {
      Tangent& tangent = link.tangents[tip];
      const double force = link.force[tip], gap = link.gap[tip], give = link.own(tip, tip);
      if (force > 0) {
        if (!refresh && tangent.HoldsAt(barrier, force)) continue;
        tangent = tangent.MovedTo(barrier, force);
        converged &= std::abs(gap - tangent.GapFor(force)) <= kTolerance * gap;
      } else if (tangent.touches() || gap < barrier.reach) {
        converged &= !tangent.touches();
        tangent = Tangent::Meeting(barrier, gap - give * force, give);
        converged &= !tangent.touches();
        if (tangent.touches()) WakeAround(problem, free, b);
      }
    }
  }
  if (awake_.size() > count) std::sort(awake_.begin(), awake_.end());
  return converged;
}

// Gaps are not quite linear in the poses. What they miss by goes into the free gaps for another
// round.
bool ContactSolver::Apply(const Problem& problem, Triples* poses, Bonds* end) {
  for (const size_t b : awake_) {
    Link& link = links_[b];
    PushBars(problem, b, link.force - link.applied, problem.give, poses);
    link.applied = link.force;
  }
  MeasureStrains(*poses, end);
  tips_.Measure(end);
  bool converged = end->finite;
  for (const size_t b : awake_) {
    Link& link = links_[b];
    for (const int tip : {kTop, kBottom}) {
      const double gap = end->gap[tip][b], miss = gap - link.gap[tip];
      link.free_gap[tip] += miss;
      const bool clear = link.force[tip] == 0 && gap >= tips_.barrier.reach;
      converged &= clear || std::abs(miss) < kTolerance * gap;
    }
  }
  return converged;
}

}  // namespace slinky
