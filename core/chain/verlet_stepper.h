// Velocity Verlet for elasticity, with one evaluation a step, and implicit contact.
#ifndef SLINKY_CORE_CHAIN_VERLET_STEPPER_H_
#define SLINKY_CORE_CHAIN_VERLET_STEPPER_H_

#include <algorithm>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "core/chain/chain.h"
#include "core/chain/contact_step.h"
#include "core/chain/ledger.h"
#include "core/chain/step_control.h"
#include "core/chain/stepper.h"

namespace slinky::chain {

// A step of length h is
//
//   v ← keep v + gain M⁻¹ (elastic + external)     Kick(damping, h / 2)
//   q ← Drift(q, h, v), and the guide places what is held
//   v and q take up the impulse of contact
//   v ← keep v + gain M⁻¹ (elastic + external)     at the new q
//
// Contact is left out of the closing kick. Instead, each step's impulse stands for its own opening
// kick and for the last step's closing one. So a stack at rest stays at rest, and an impact does
// not rebound.
template <class Space>
class VerletStepper final : public Stepper<Space> {
 public:
  // Advance follows the stiffest mode, at first over the `expected` strains.
  VerletStepper(Chain<Space>* chain, const StepLimits& limits,
                const std::optional<StrainRange>& expected);

  void Begin() override;
  absl::Status Advance(const Forcing<Space>& forcing, double time, const StopCheck& stop) override;
  void Observe(const Forcing<Space>& forcing, typename Space::Vectors* velocities,
               typename Space::Vectors* forces) override;
  void Save(ArchiveWriter* archive) const override;
  void Restore(ArchiveReader* archive) override;

  // As Advance, but in `count` equal steps, whether or not they are stable.
  absl::Status AdvanceInSteps(const Forcing<Space>& forcing, double time, int64_t count,
                              const StopCheck& stop);

  // Called after each step with its length, while the chain's state is that of its end. Where the
  // contact solve fails a step is halved, and each part counts.
  std::function<void(double step)> on_step;
  // The last step's ContactStep::lead.
  double last_lead() const { return last_lead_; }

 private:
  // A run of equal steps. With `controlled`, it ends early if the step control changes its mind.
  absl::Status Run(const Forcing<Space>& forcing, double time, int64_t count, bool controlled,
                   const StopCheck& stop);

  struct Interval {
    Interval(const Model<Space>& model, double step)
        : length(step),
          lead(std::max(1.0, model.impact_time / step)),
          kick(model.damping, step / 2) {}

    double length;
    double lead;
    Kick kick;
  };
  absl::Status Step(const Forcing<Space>& forcing, const Interval& step, double end, int halvings,
                    const StopCheck& stop);
  absl::Status StepInHalves(const Forcing<Space>& forcing, const Interval& step, double end,
                            int halvings, const StopCheck& stop);
  // All but the closing kick, into trial_. Returns whether contact found its forces.
  bool TryDrift(const Forcing<Space>& forcing, const Interval& step, double end, bool coasts);
  // The interval of `count` equal steps from now to `time`.
  const Interval& Divide(double time, int64_t count);
  // Notes what the step that Observe has just tried depends on.
  void KeepForesight();
  // Whether Observe has left in trial_ just what TryDrift would find without a guide.
  bool IsForeseen(const Forcing<Space>& forcing, const Interval& step, double end) const;
  // The impulse of contact over its force, in s.
  double ContactGain(const Interval& step) const;

  Chain<Space>& chain_;
  State<Space>& state_;
  typename Space::Contact* const contact_;  // Null if nothing can touch.
  StepControl<Space> control_;
  Accountant<Space> accountant_;
  Trial<Space> trial_;
  double last_lead_ = 1;
  // The last that Divide gave.
  Interval interval_;

  // Observe tries the next step, and usually the real one is the same. This is what it assumed.
  struct Foresight {
    explicit Foresight(size_t bodies) : forcing(bodies), velocities(bodies) {}

    bool valid = false;
    int64_t evaluations = 0;
    Forcing<Space> forcing;
    typename Space::Vectors velocities;
    std::vector<Pose> obstacles;
  };
  Foresight foresight_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_VERLET_STEPPER_H_
