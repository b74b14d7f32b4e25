// Gravity, and point forces and torques that keep their direction.
#ifndef SLINKY_CORE_ROD_TERMS_LOADS_H_
#define SLINKY_CORE_ROD_TERMS_LOADS_H_

#include "core/rod/term.h"

namespace slinky::rod {

// A torque of fixed direction has no potential. So the energy here is minus the work that the loads
// do from the step's start, and a move's is taken to first order.
class LoadsTerm final : public Term {
 public:
  explicit LoadsTerm(const RodModel& model) : model_(model), gradient_(ZeroDofs(model.nodes)) {}

  void Begin(const RodShape& start, const StepContext& context,
             const TermHistory& history) override;
  double Evaluate(const RodShape& at) override;
  void AddGradient(const RodShape& at, Dofs* gradient) override;
  void AddHessian(const RodShape& at, Hessian* hessian) override;
  void Guess(const RodShape&) override {}
  absl::StatusOr<Expansion> Expand(const RodShape& at) override;
  double EvaluateMove(const Move& move) override;
  void Account(const StepMotion& motion, Ledger* ledger) override;

 private:
  // Calls visit(edge, torque) for each share of a torque.
  template <typename Visit>
  void ForEachTorque(Visit visit) const;
  void Measure(const RodShape& at);

  const RodModel& model_;
  const RodShape* start_ = nullptr;
  const Surroundings* surroundings_ = nullptr;
  bool has_torque_ = false;  // Without one the gradient is constant.
  Dofs gradient_;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_TERMS_LOADS_H_
