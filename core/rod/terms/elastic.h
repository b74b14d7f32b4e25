// Stretching, bending and twisting, by the kernels of core/rod/elasticity.h.
#ifndef SLINKY_CORE_ROD_TERMS_ELASTIC_H_
#define SLINKY_CORE_ROD_TERMS_ELASTIC_H_

#include "core/rod/elasticity.h"
#include "core/rod/term.h"

namespace slinky::rod {

// A straight move stretches each edge that it turns, by a second-order amount that the next
// iteration takes back. Stretching is so stiff that this would veto every useful move and swamp the
// Hessian with false tension. So the line search leaves that energy out, and the Hessian takes its
// tensions from the lengths to first order.
class ElasticTerm final : public Term {
 public:
  explicit ElasticTerm(const RodModel& model);

  void Begin(const RodShape& start, const StepContext& context,
             const TermHistory& history) override;
  double Evaluate(const RodShape& at) override;
  void AddGradient(const RodShape& at, Dofs* gradient) override;
  void AddHessian(const RodShape& at, Hessian* hessian) override;
  absl::StatusOr<Expansion> Expand(const RodShape& at) override;
  double EvaluateMove(const Move& move) override;
  void Read(Readings* readings) const override;

 private:
  const RodModel& model_;
  Elasticity elasticity_;
  Eigen::VectorXd tensions_;  // At the iterate, in N.
  Eigen::VectorXd trial_tensions_;
  Eigen::VectorXd positive_tensions_;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_TERMS_ELASTIC_H_
