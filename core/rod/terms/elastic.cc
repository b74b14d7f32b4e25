#include "core/rod/terms/elastic.h"

#include <cmath>
#include <numbers>

#include "core/rod/moment_stiffness.h"

namespace slinky::rod {
namespace {

// At π a vertex would silently slip by a whole turn. No move can leap this margin on both sides.
constexpr double kMaxTwist = std::numbers::pi - kMaxRotation;

}  // namespace

ElasticTerm::ElasticTerm(const RodModel& model)
    : model_(model),
      elasticity_(model.nodes),
      tensions_(ZeroScalars(model.nodes)),
      trial_tensions_(tensions_),
      positive_tensions_(tensions_) {}

// The tensions at the step's start are the first estimate of those at its end.
void ElasticTerm::Begin(const RodShape& start, const StepContext&, const TermHistory&) {
  tensions_ = model_.stretch_stiffness.cwiseProduct(start.lengths - model_.rest_lengths);
  trial_tensions_ = tensions_;
}

double ElasticTerm::Evaluate(const RodShape& at) {
  EvaluateElasticity(model_, at, &elasticity_);
  return elasticity_.energy;
}

void ElasticTerm::AddGradient(const RodShape&, Dofs* gradient) {
  *gradient += elasticity_.gradient;
}

void ElasticTerm::AddHessian(const RodShape& at, Hessian* hessian) {
  if (!hessian->exact) positive_tensions_ = tensions_.cwiseMax(0);
  AddStiffness(model_, at, elasticity_, hessian->exact ? tensions_ : positive_tensions_,
               &hessian->matrix.band());
  if (hessian->exact) AddMomentStiffness(at, elasticity_.moments, &hessian->matrix.band());
}

absl::StatusOr<Term::Expansion> ElasticTerm::Expand(const RodShape&) {
  if (elasticity_.largest_twist > kMaxTwist) {
    return absl::AbortedError(
        "the rod is twisted by nearly half a turn at one node, which needs more nodes");
  }
  tensions_.swap(trial_tensions_);
  return Expansion{elasticity_.energy};
}

double ElasticTerm::EvaluateMove(const Move& move) {
  const auto full_stretch = move.from.lengths + move.elongations - model_.rest_lengths;
  trial_tensions_ =
      tensions_ + move.share * (model_.stretch_stiffness.cwiseProduct(full_stretch) - tensions_);
  const auto first_order = move.from.lengths + move.share * move.elongations;
  const auto second_order = move.to.lengths - first_order;
  // The second-order stretch works against the estimated tensions alone, as in the Hessian.
  const auto false_tensions =
      model_.stretch_stiffness.cwiseProduct(first_order - model_.rest_lengths + second_order / 2) -
      trial_tensions_;
  return Evaluate(move.to) - false_tensions.dot(second_order);
}

void ElasticTerm::Read(Readings* readings) const {
  readings->elastic_energy += elasticity_.energy;
  readings->moments = &elasticity_.moments;
  readings->tensions = &tensions_;
}

}  // namespace slinky::rod
