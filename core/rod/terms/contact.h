// The barrier and Coulomb's friction, at the points that a finder gives.
#ifndef SLINKY_CORE_ROD_TERMS_CONTACT_H_
#define SLINKY_CORE_ROD_TERMS_CONTACT_H_

#include <memory>
#include <vector>

#include "core/contact/laws.h"
#include "core/rod/contact/contact.h"
#include "core/rod/contact/contact_list.h"
#include "core/rod/contact/finder.h"
#include "core/rod/term.h"

namespace slinky::rod {

// Newton's iterates may overlap. So each contact's law is replaced by its tangent at a positive
// trial gap, which follows the force from iteration to iteration and meets the true gap at
// convergence. Friction takes its limit from the normal force of the same solve.
//
// BDF2 carries part of each step's change into the next, so it would answer an impact with a
// rebound of up to 1.25 times its speed. To undo that, the step applies whatever force makes the
// contact's impulse
//   h f(n+1) + (f(n+1) - f(n)) h(n) / 2,
// for steps h and h(n) of like length. Contact alone then moves the rod just as implicit Euler
// would, and a steady force is unchanged. Friction is treated alike, so that the impulses of an
// impact obey Coulomb's law.
class ContactTerm final : public Term {
 public:
  ContactTerm(const RodModel& model, const Barrier& barrier, std::unique_ptr<ContactFinder> finder);

  void Begin(const RodShape& start, const StepContext& context,
             const TermHistory& history) override;
  // The barrier's energy, and that of friction under the last step's normal forces. It is infinite
  // if a gap is closed, and leaves out what a time step adds to the barrier's force.
  double Evaluate(const RodShape& at) override;
  void AddGradient(const RodShape& at, Dofs* gradient) override;
  void AddHessian(const RodShape& at, Hessian* hessian) override;
  void Finish(const RodShape& end, TermHistory* history) override;

  void Guess(const RodShape& at) override;
  absl::StatusOr<Expansion> Expand(const RodShape& at) override;
  void KeepHessian() override;
  double EvaluateMove(const Move& move) override;
  absl::StatusOr<bool> Admits(const Move& move) override;
  void Conclude() override;
  void Account(const StepMotion& motion, Ledger* ledger) override;
  void Recall(const RodShape& at, const StepContext& context, const TermHistory& history) override;
  void Read(Readings* readings) const override;

 private:
  absl::Status Search(const RodShape& at);
  void TakeMove();
  void BeginGap(const RodShape& at, Contact* contact) const;
  double Travel(const RodShape& at, const ContactPoint& point) const;
  Barrier BarrierAt(const ContactPoint& point) const {
    return {point.weight * barrier_.stiffness, point.reach, barrier_.wall};
  }
  contact::NormalLaw NormalLawOf(const Contact& contact) const;
  void ModelFriction(Contact* contact) const;
  double NormalImpulse(const Contact& contact) const;
  Eigen::Vector2d FrictionImpulse(const Rubbing& rubbing) const;
  // The forces that the step applies.
  double AppliedPush(const Contact& contact) const;
  Eigen::Vector2d AppliedFriction(const Rubbing& rubbing) const;
  // Both at the iterate.
  double BarrierEnergy() const;
  double LeastGap() const;

  const RodModel& model_;
  const Barrier barrier_;
  const double elastic_slip_;
  const std::unique_ptr<ContactFinder> finder_;

  const RodShape* start_ = nullptr;
  const StepContext* context_ = nullptr;
  std::span<const double> history_;
  double gain_ = 1;           // Of the applied force by the law's.
  double rod_stiffness_ = 0;  // Of the spring that stands for the rod at a contact, in N/m.
  int iteration_ = 0;
  double moved_since_search_ = 0;
  double trial_move_ = 0;
  double energy_ = 0;  // The barrier's, where the last solve or evaluation ended.
  bool recalled_ = false;
  std::vector<ContactPoint> points_;
  ContactList contacts_;
  Dofs displacement_;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_TERMS_CONTACT_H_
