#include "core/rod/terms/stack_contact.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <limits>

#include "core/rod/frames.h"

namespace slinky::rod {
namespace {

using Eigen::Vector3d;

// How stiffly a Slinky resists at one contact: by the inertia of two nodes, and by bending within a
// turn. Only the iteration count depends on it, and that barely.
double RodStiffness(const RodModel& model, double inertia) {
  const int middle = model.nodes / 2;
  const double turn = model.edge_length * std::max(model.nodes_per_cycle, 1);
  return 2 * inertia * model.masses(0, middle) +
         100 * model.strain_stiffness(middle, 1) * std::pow(model.edge_length / turn / turn, 2);
}

// Solves force(g) = force + spring × (g - gap) for g in (0, reach), starting from `guess`.
double MeetSpring(const Barrier& barrier, double gap, double force, double spring, double guess) {
  for (int i = 0; i < 30; ++i) {
    const Barrier::Value at = barrier.At(guess);
    const double change = (-at.slope - force - spring * (guess - gap)) / (at.curvature + spring);
    // The barrier's force is convex, so only a step towards the wall can overshoot.
    const double next = std::max(guess + change, guess / 4);
    if (std::abs(next - guess) < 1e-2 * std::min(next, barrier.reach - next)) return next;
    guess = next;
  }
  return guess;
}

}  // namespace

StackContact::StackContact(const RodModel& model, const Barrier& barrier)
    : model_(model),
      stiffness_(barrier.stiffness),
      barrier_(barrier),
      nodes_per_cycle_(model.nodes_per_cycle),
      gaps_(nodes_per_cycle_ > 0 ? model.nodes - nodes_per_cycle_ : 0),
      least_gap_(std::numeric_limits<double>::infinity()),
      start_forces_(gaps_.size()),
      pulls_(gaps_.size()) {}

void StackContact::Measure(const RodShape& shape) {
  const int n = nodes_per_cycle_;
  const int pairs = static_cast<int>(gaps_.size());
  if (pairs == 0) return;
  for (int i = 0; i < pairs; ++i) {
    const int edge = std::min(i, pairs - 2);  // The last node has no edge of its own.
    double distance = 0;
    for (int k = 0; k < 3; ++k) {
      distance += (shape.normals(edge, k) + shape.normals(edge + n, k)) *
                  (shape.dofs(k, i + n) - shape.dofs(k, i));
    }
    gaps_[i] = distance / 2 - barrier_.wall;
  }
  least_gap_ = gaps_.minCoeff();
}

void StackContact::Begin(const RodShape& start, const StepContext& context,
                         const TermHistory& history) {
  Measure(start);
  rod_stiffness_ = RodStiffness(model_, context.inertia);
  const double carry = context.carry;
  const double gain = 1 / ((1 - carry) * (1 - carry));
  barrier_.stiffness = gain * stiffness_;
  parabolas_.clear();
  std::fill(start_forces_.begin(), start_forces_.end(), 0);
  for (int i = 0; i < gaps_.size(); ++i) {
    if (gaps_[i] >= barrier_.reach) continue;
    parabolas_.push_back({i, gaps_[i], barrier_.At(gaps_[i])});
    start_forces_[i] = -parabolas_.back().value.slope / gain;
  }
  using Forces = Eigen::Map<const Eigen::VectorXd>;
  pulls_ = gain * 2 * carry * Forces(start_forces_.data(), pulls_.size());
  if (history.size() == start_forces_.size()) {
    pulls_ -= gain * carry * carry * Forces(history.data(), pulls_.size());
  }
}

absl::StatusOr<Term::Expansion> StackContact::Expand(const RodShape&) {
  if (parabolas_.empty() && least_gap_ >= barrier_.reach) return Expansion{Energy()};
  const double spring = rod_stiffness_;
  std::swap(parabolas_, previous_);
  parabolas_.clear();
  bool steady = true;
  auto old = previous_.begin();
  for (int i = 0; i < gaps_.size(); ++i) {
    Parabola before{.pair = i, .trial_gap = barrier_.reach / 2};
    if (old != previous_.end() && old->pair == i) before = *old++;
    const double force =
        -before.value.slope - before.value.curvature * (gaps_[i] - before.trial_gap);
    double curvature = 0;
    if (force + spring * (barrier_.reach - gaps_[i]) > 0) {
      const double trial_gap = MeetSpring(barrier_, gaps_[i], force, spring, before.trial_gap);
      parabolas_.push_back({i, trial_gap, barrier_.At(trial_gap)});
      curvature = parabolas_.back().value.curvature;
    }
    steady = steady && std::abs(curvature - before.value.curvature) <= 0.3 * (curvature + spring);
  }
  return Expansion{Energy(), !steady};
}

double StackContact::KeepHessian() {
  const double before = Energy();
  auto old = previous_.begin();
  for (Parabola& parabola : parabolas_) {
    while (old != previous_.end() && old->pair < parabola.pair) ++old;
    const bool known = old != previous_.end() && old->pair == parabola.pair;
    parabola.value.curvature = known ? old->value.curvature : 0;
  }
  return Energy() - before;
}

double StackContact::Evaluate(const RodShape& at) {
  Measure(at);
  return Energy();
}

bool StackContact::Admits(const Move& move) {
  Measure(move.to);
  return least_gap_ > 0;
}

void StackContact::Read(Readings* readings) const {
  readings->least_gap = std::min(readings->least_gap.value_or(least_gap_), least_gap_);
  readings->contact_energy += Energy();
}

double StackContact::Energy() const {
  double energy = pulls_.dot(gaps_);
  for (const auto& [pair, trial_gap, value] : parabolas_) {
    const double offset = gaps_[pair] - trial_gap;
    energy += value.energy + offset * (value.slope + offset * value.curvature / 2);
  }
  return energy;
}

PairForce StackContact::ForceOf(const RodShape& shape, const Parabola& parabola,
                                double pull) const {
  const auto& [pair, trial_gap, value] = parabola;
  PairForce term{.a = FirstEdge(pair), .b = FirstEdge(pair) + nodes_per_cycle_};
  const Vector3d between = shape.position(pair + nodes_per_cycle_) - shape.position(pair);
  const Vector3d half_a = shape.normals.row(term.a) / 2;
  const Vector3d half_b = shape.normals.row(term.b) / 2;
  term.gap_gradient.leftCols<2>() = MomentOnEdge(shape, term.a, half_a.cross(between));
  term.gap_gradient.rightCols<2>() = MomentOnEdge(shape, term.b, half_b.cross(between));
  term.gap_gradient.col(pair - term.a).head<3>() -= half_a + half_b;
  term.gap_gradient.col(pair - term.a + 2).head<3>() += half_a + half_b;
  term.gradient =
      (pull + value.slope + value.curvature * (gaps_[pair] - trial_gap)) * term.gap_gradient;
  term.stiffness = value.curvature;
  return term;
}

void StackContact::AddGradient(const RodShape& at, Dofs* gradient) {
  auto next = parabolas_.begin();
  for (int pair = 0; pair < gaps_.size(); ++pair) {
    const bool near = next != parabolas_.end() && next->pair == pair;
    if (!near && pulls_[pair] == 0) continue;
    ForceOf(at, near ? *next++ : Parabola{pair}, pulls_[pair]).AddGradient(gradient);
  }
}

void StackContact::Couple(std::span<int> first_columns) {
  for (const Parabola& parabola : parabolas_) {
    const int a = FirstEdge(parabola.pair);
    PairForce{.a = a, .b = a + nodes_per_cycle_, .stiffness = 1}.Couple(first_columns);
  }
}

void StackContact::AddHessian(const RodShape& at, Hessian* hessian) {
  for (const Parabola& parabola : parabolas_) ForceOf(at, parabola, 0).AddHessian(&hessian->matrix);
}

}  // namespace slinky::rod
