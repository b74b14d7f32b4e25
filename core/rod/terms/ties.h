// The stiff springs of ties: those of the surroundings, and those that close a closed rod.
#ifndef SLINKY_CORE_ROD_TERMS_TIES_H_
#define SLINKY_CORE_ROD_TERMS_TIES_H_

#include <vector>

#include "core/rod/constraint.h"
#include "core/rod/term.h"

namespace slinky::rod {

class TiesTerm final : public Term {
 public:
  explicit TiesTerm(const RodModel& model);

  void Begin(const RodShape& start, const StepContext& context,
             const TermHistory& history) override;
  double Evaluate(const RodShape& at) override;
  void AddGradient(const RodShape& at, Dofs* gradient) override;
  void AddHessian(const RodShape& at, Hessian* hessian) override;

 private:
  const double stiffness_;
  std::vector<Tie> closure_;
  std::vector<const Tie*> ties_;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_TERMS_TIES_H_
