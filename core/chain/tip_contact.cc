#include "core/chain/tip_contact.h"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>

#include "core/chain/barrier_tangent.h"

namespace slinky::chain {
namespace {

using Eigen::Matrix2d;
using Eigen::Vector2d;

// An impact on a loose stack closes one more gap with each iteration. If it closes more than this
// many in a step, halving the step is the cheaper way on.
constexpr int kMaxIterations = 150;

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

// What `force` at a bond's tips exerts on its left and right bars.
GapSlopes WrenchesOf(const Bonds& start, size_t bond, const Vector2d& force) {
  const double x = force.sum() * start.axis[kX][bond], y = force.sum() * start.axis[kY][bond];
  return {.left = {-x, -y, Levers(start, bond, false).dot(force)},
          .right = {x, y, Levers(start, bond, true).dot(force)}};
}

}  // namespace

// One bond. Vectors are over its two tips.
struct TipContact::Link {
  bool active() const { return tangents[kTop].active() || tangents[kBottom].active(); }

  std::array<BarrierTangent, 2> tangents;
  bool included = false;
  // Its blocks of the Delassus matrix: how its gaps open under its own forces and under the next
  // bond's, in m/N.
  Matrix2d own = Matrix2d::Zero();
  Matrix2d next = Matrix2d::Zero();
  Matrix2d pivot_inverse = Matrix2d::Zero();
  Vector2d free_gap = Vector2d::Zero();
  Vector2d gap = Vector2d::Zero();
  Vector2d slack = Vector2d::Zero();  // An error of the gap that does not matter in this step.
  Vector2d force = Vector2d::Zero();
};

TipContact::TipContact(const Model<Bars>& model)
    : rim_(model.radius, model.barrier),
      crossings_(model.bodies(), model.radius),
      links_(model.bodies() + 1),
      free_poses_(model.bodies()),
      forces_(model.bodies()) {
  working_set_.reserve(model.bodies());
}

TipContact::~TipContact() = default;

double TipContact::Measure(const Triples&, Bonds* bonds) const {
  MeasureGaps(rim_.radius, rim_.half.wall, bonds);
  return bonds->min_gap;
}

std::optional<Record::Crossing> TipContact::FindCrossing(const State<Bars>& state, const Bonds&) {
  const std::optional<CrossingSearch::Pair> pair = crossings_.Find(state.poses);
  if (!pair) return std::nullopt;
  return Record::Crossing{.time = state.time, .bodies = {(*pair)[0], (*pair)[1]}};
}

bool TipContact::Solve(const Step& step, Trial<Bars>* trial) {
  Bonds* end = &trial->bonds;
  iterations_ = 0;
  MeasureStrains(trial->poses, end);
  trial->min_gap = Measure(trial->poses, end);
  if (!end->finite || end->min_gap >= (1 - kGapTolerance) * rim_.half.reach) {
    Forget();
    return end->finite;
  }
  free_poses_ = trial->poses;
  Begin(step, *end);
  while (iterations_ < kMaxIterations) {
    ++iterations_;
    SolveLinearized();
    if (MoveTangents(step, *end) && Apply(step, trial)) {
      step.forcing.Push(step.gain, forces_, &trial->velocities);
      return true;
    }
  }
  Forget();
  return false;
}

void TipContact::SpreadForces(const Bonds& start) {
  forces_.Clear();
  for (const size_t b : working_set_) {
    const auto [left, right] = WrenchesOf(start, b, links_[b].force);
    for (int k = 0; k < 3; ++k) {
      forces_[k][b - 1] += left[k];
      forces_[k][b] += right[k];
    }
  }
}

std::array<double, 2> TipContact::ForcesAt(size_t bond) const {
  return {links_[bond].force[kTop], links_[bond].force[kBottom]};
}

void TipContact::GetHistory(Columns<2>* gaps) const {
  gaps->Clear();
  for (const size_t b : working_set_) {
    for (const int tip : {kTop, kBottom}) (*gaps)[tip][b] = links_[b].tangents[tip].gap;
  }
}

void TipContact::SetHistory(const Columns<2>& gaps) {
  Forget();
  for (size_t b = 1; b + 1 < links_.size(); ++b) {
    for (const int tip : {kTop, kBottom}) {
      if (gaps[tip][b] <= 0) continue;
      links_[b].tangents[tip] = BarrierTangent::At(rim_.half, gaps[tip][b]);
    }
    if (links_[b].active()) working_set_.push_back(b);
  }
}

double TipContact::LedGap(const Step& step, const Bonds& bonds, size_t bond, int tip) const {
  return step.Led(bonds.gap[tip][bond], std::min(step.start_bonds.gap[tip][bond], rim_.half.reach));
}

void TipContact::Forget() {
  for (const size_t b : working_set_) links_[b] = {};
  working_set_.clear();
}

void TipContact::Begin(const Step& step, const Bonds& free) {
  for (const size_t b : working_set_) {
    links_[b].included = false;
    links_[b].force.setZero();
  }
  working_set_.clear();
  const double *top = free.gap[kTop], *bottom = free.gap[kBottom];
  for (size_t b = 1, bars = free.bars(); b < bars; ++b) {
    if (std::min(top[b], bottom[b]) >= rim_.half.reach && !links_[b].active()) continue;
    IncludeAround(step, free, b);
    Link& link = links_[b];
    for (const int tip : {kTop, kBottom}) {
      if (link.tangents[tip].active()) continue;
      link.tangents[tip] =
          BarrierTangent::Meeting(rim_.half, link.free_gap[tip], link.own(tip, tip));
    }
  }
}

void TipContact::IncludeAround(const Step& step, const Bonds& free, size_t bond) {
  for (size_t b = std::max<size_t>(bond - 1, 1); b <= bond + 1 && b < free.bars(); ++b) {
    if (!links_[b].included) Include(step, free, b);
  }
}

// No contact force has yet moved the bond's bars, so its gaps are still those of free flight.
void TipContact::Include(const Step& step, const Bonds& free, size_t b) {
  const Bonds& start = step.start_bonds;
  // How far a bar moves in the step for each unit of force on it, as the barrier sees that.
  const auto mobility = [&](int k, size_t bar) {
    return step.lead * step.gain * step.duration * step.forcing.inverse_mass[k][bar];
  };
  const Vector2d left = Levers(start, b, false), right = Levers(start, b, true);
  const double alignment =
      start.axis[kX][b] * start.axis[kX][b + 1] + start.axis[kY][b] * start.axis[kY][b + 1];
  Link& link = links_[b];
  link.own = Matrix2d::Constant(mobility(kX, b - 1) + mobility(kX, b)) +
             mobility(kAlpha, b - 1) * left * left.transpose() +
             mobility(kAlpha, b) * right * right.transpose();
  link.next = Matrix2d::Constant(-mobility(kX, b) * alignment) +
              mobility(kAlpha, b) * right * Levers(start, b + 1, false).transpose();
  link.free_gap = {LedGap(step, free, b, kTop), LedGap(step, free, b, kBottom)};
  // Frames count the barrier's energy at the true gaps. It begins as the cube of the depth, so a
  // twentieth of the reach adds next to nothing to it.
  for (const int tip : {kTop, kBottom}) {
    const double motion = std::abs(free.gap[tip][b] - start.gap[tip][b]);
    link.slack[tip] = std::min(kShareOfMotion * motion, rim_.half.reach / 20);
  }
  link.included = true;
  working_set_.push_back(b);
}

// Solves free gaps + Delassus matrix × forces = the tangents' gaps at those forces. The matrix is
// block tridiagonal.
void TipContact::SolveLinearized() {
  for (const size_t b : working_set_) {
    Link& link = links_[b];
    link.force.setZero();
    if (!link.active()) continue;
    const auto& [top, bottom] = link.tangents;
    Matrix2d pivot = link.own + Matrix2d{{top.compliance, 0}, {0, bottom.compliance}};
    Vector2d overlap = Vector2d(top.GapFor(0), bottom.GapFor(0)) - link.free_gap;
    if (const Link& before = links_[b - 1]; before.active()) {
      pivot -= before.next.transpose() * before.pivot_inverse * before.next;
      overlap -= before.next.transpose() * before.force;
    }
    link.pivot_inverse = InverseOver(pivot, top.active(), bottom.active());
    link.force = link.pivot_inverse * overlap;
  }
  for (auto b = working_set_.rbegin(); b != working_set_.rend(); ++b) {
    Link& link = links_[*b];
    if (link.active()) link.force -= link.pivot_inverse * (link.next * links_[*b + 1].force);
  }
}

bool TipContact::MoveTangents(const Step& step, const Bonds& free) {
  const Barrier& barrier = rim_.half;
  bool converged = true;
  const size_t count = working_set_.size();
  for (size_t n = 0; n < count; ++n) {
    const size_t b = working_set_[n];
    Link& link = links_[b];
    link.gap = link.free_gap + links_[b - 1].next.transpose() * links_[b - 1].force +
               link.own * link.force + link.next * links_[b + 1].force;
    const bool refresh = (b + step.start.record.steps) % kStepsPerRefresh == 0 && iterations_ == 1;
    for (const int tip : {kTop, kBottom}) {
      BarrierTangent& tangent = link.tangents[tip];
      const bool was_active = tangent.active();
      converged &= tangent.Update(barrier, {link.gap[tip], link.force[tip], link.own(tip, tip),
                                            kGapTolerance, link.slack[tip], refresh});
      if (tangent.active() && !was_active) IncludeAround(step, free, b);
    }
  }
  if (working_set_.size() > count) std::sort(working_set_.begin(), working_set_.end());
  return converged;
}

// Moves the poses by the forces found. Gaps are not quite linear in the poses, so the true gaps
// differ a little from the predicted ones. The difference is added to the free gaps, in case
// another iteration is needed.
bool TipContact::Apply(const Step& step, Trial<Bars>* trial) {
  Bonds* end = &trial->bonds;
  SpreadForces(step.start_bonds);
  trial->poses = free_poses_;
  step.forcing.Push(step.gain * step.duration, forces_, &trial->poses);
  MeasureStrains(trial->poses, end);
  trial->min_gap = Measure(trial->poses, end);
  bool converged = end->finite;
  for (const size_t b : working_set_) {
    Link& link = links_[b];
    for (const int tip : {kTop, kBottom}) {
      const double gap = LedGap(step, *end, b, tip), miss = gap - link.gap[tip];
      link.free_gap[tip] += miss;
      const bool clear = link.force[tip] == 0 && gap >= rim_.half.reach;
      converged &= clear || std::abs(miss) <
                                std::max(kGapTolerance * gap, std::min(link.slack[tip], gap / 2));
    }
  }
  return converged;
}

}  // namespace slinky::chain
