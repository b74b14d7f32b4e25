// The inertia of an implicit step: inertia / 2 × |q - target|² in the norm of the masses.
#ifndef SLINKY_CORE_ROD_TERMS_INERTIA_H_
#define SLINKY_CORE_ROD_TERMS_INERTIA_H_

#include "core/rod/term.h"

namespace slinky::rod {

class InertiaTerm final : public Term {
 public:
  explicit InertiaTerm(const RodModel& model) : model_(model) {}

  void Begin(const RodShape&, const StepContext& context, const TermHistory&) override {
    context_ = &context;
  }

  double Evaluate(const RodShape& at) override {
    if (context_->inertia == 0) return 0;
    const auto lag = at.dofs - *context_->target;
    return context_->inertia / 2 * model_.masses.cwiseProduct(lag.cwiseAbs2()).sum();
  }

  void AddGradient(const RodShape& at, Dofs* gradient) override {
    if (context_->inertia == 0) return;
    *gradient += context_->inertia * model_.masses.cwiseProduct(at.dofs - *context_->target);
  }

  void AddHessian(const RodShape&, Hessian* hessian) override {
    for (int i = 0; i < model_.nodes; ++i) {
      hessian->matrix.band().block(i, i).diagonal() += context_->inertia * model_.masses.col(i);
    }
  }

  void Guess(const RodShape&) override {}
  // A move's change is taken directly, since the difference of two energies would lose it in
  // rounding.
  absl::StatusOr<Expansion> Expand(const RodShape&) override { return Expansion{0}; }
  double EvaluateMove(const Move& move) override {
    const auto mean_lag = move.from.dofs - *context_->target + move.share / 2 * move.step;
    return context_->inertia * move.share *
           model_.masses.cwiseProduct(move.step).cwiseProduct(mean_lag).sum();
  }

 private:
  const RodModel& model_;
  const StepContext* context_ = nullptr;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_TERMS_INERTIA_H_
