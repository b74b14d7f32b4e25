#include "core/rod/stack_contact.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <limits>

#include "core/rod/frames.h"

namespace slinky {
namespace {

using Eigen::Vector3d;

// Solves force(g) = force + give × (g - gap) for g in (0, reach), starting from `guess`.
double MeetSpring(const Barrier& barrier, double gap, double force, double give, double guess) {
  for (int i = 0; i < 30; ++i) {
    const Barrier::Value at = barrier.At(guess);
    const double change = (-at.slope - force - give * (guess - gap)) / (at.curvature + give);
    // The barrier's force is convex, so only a step towards the wall can overshoot.
    const double next = std::max(guess + change, guess / 4);
    if (std::abs(next - guess) < 1e-2 * std::min(next, barrier.reach - next)) return next;
    guess = next;
  }
  return guess;
}

}  // namespace

StackContact::StackContact(const RodModel& model, const Barrier& barrier)
    : stiffness_(barrier.stiffness),
      barrier_(barrier),
      nodes_per_cycle_(model.nodes_per_cycle),
      gaps_(nodes_per_cycle_ > 0 ? model.nodes - nodes_per_cycle_ : 0),
      least_gap_(std::numeric_limits<double>::infinity()),
      start_forces_(ZeroScalars(model.nodes)),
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

void StackContact::Reset(double carry, const Eigen::VectorXd* earlier_forces) {
  const double gain = 1 / ((1 - carry) * (1 - carry));
  barrier_.stiffness = gain * stiffness_;
  parabolas_.clear();
  start_forces_.setZero();
  for (int i = 0; i < gaps_.size(); ++i) {
    if (gaps_[i] >= barrier_.reach) continue;
    parabolas_.push_back({i, gaps_[i], barrier_.At(gaps_[i])});
    start_forces_[i] = -parabolas_.back().value.slope / gain;
  }
  pulls_ = gain * 2 * carry * start_forces_.head(pulls_.size());
  if (carry > 0) pulls_ -= gain * carry * carry * earlier_forces->head(pulls_.size());
}

bool StackContact::Relinearize(double give, bool may_keep) {
  if (parabolas_.empty() && least_gap_ >= barrier_.reach) return true;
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
    if (force + give * (barrier_.reach - gaps_[i]) > 0) {
      const double trial_gap = MeetSpring(barrier_, gaps_[i], force, give, before.trial_gap);
      parabolas_.push_back({i, trial_gap, barrier_.At(trial_gap)});
      curvature = parabolas_.back().value.curvature;
    }
    steady = steady && std::abs(curvature - before.value.curvature) <= 0.3 * (curvature + give);
  }
  if (!steady || !may_keep) return steady;
  old = previous_.begin();
  for (Parabola& parabola : parabolas_) {
    while (old != previous_.end() && old->pair < parabola.pair) ++old;
    const bool known = old != previous_.end() && old->pair == parabola.pair;
    parabola.value.curvature = known ? old->value.curvature : 0;
  }
  return true;
}

double StackContact::Energy() const {
  double energy = pulls_.dot(gaps_);
  for (const auto& [pair, trial_gap, value] : parabolas_) {
    const double offset = gaps_[pair] - trial_gap;
    energy += value.energy + offset * (value.slope + offset * value.curvature / 2);
  }
  return energy;
}

void StackContact::AppendTerms(const RodShape& shape, std::vector<ContactTerm>* terms) const {
  auto next = parabolas_.begin();
  for (int pair = 0; pair < gaps_.size(); ++pair) {
    const bool near = next != parabolas_.end() && next->pair == pair;
    if (!near && pulls_[pair] == 0) continue;
    const Parabola parabola = near ? *next++ : Parabola{};
    const Barrier::Value& value = parabola.value;
    const double slope =
        pulls_[pair] + value.slope + value.curvature * (gaps_[pair] - parabola.trial_gap);
    ContactTerm& term = terms->emplace_back();
    term.a = std::min(pair, static_cast<int>(gaps_.size()) - 2);
    term.b = term.a + nodes_per_cycle_;
    const Vector3d between = shape.position(pair + nodes_per_cycle_) - shape.position(pair);
    const Vector3d half_a = shape.normals.row(term.a) / 2;
    const Vector3d half_b = shape.normals.row(term.b) / 2;
    term.gap_gradient.leftCols<2>() = MomentOnEdge(shape, term.a, half_a.cross(between));
    term.gap_gradient.rightCols<2>() = MomentOnEdge(shape, term.b, half_b.cross(between));
    term.gap_gradient.col(pair - term.a).head<3>() -= half_a + half_b;
    term.gap_gradient.col(pair - term.a + 2).head<3>() += half_a + half_b;
    term.gradient = slope * term.gap_gradient;
    term.stiffness = value.curvature;
  }
}

}  // namespace slinky
