// Where a rod's energy comes from and goes. The terms enter their own share.
#ifndef SLINKY_CORE_ROD_LEDGER_H_
#define SLINKY_CORE_ROD_LEDGER_H_

#include <optional>
#include <span>
#include <string>

#include "core/engine/frame.h"
#include "core/rod/state.h"
#include "core/rod/system.h"

namespace slinky::rod {

Energies EnergiesOf(const RodSystem& system, const RodMotion& motion, const Readings& readings);

// Books what the other entries leave unexplained as the integrator's.
void CloseLedger(const Energies& energies, RodState* state);

// Says so if the integrator has taken or made enough energy to spoil the motion.
std::optional<std::string> LedgerWarning(const RodSystem& system, const RodState& state);

// Enters damping and the work of supports. It holds no state, but remembers the last reactions to
// save evaluating them again.
class Bookkeeper {
 public:
  explicit Bookkeeper(RodSystem* system) : system_(*system) {}

  // Must be called if the state or the drive has changed since the last step.
  void Forget() { known_ = false; }

  // These three, in this order, surround a step that ends at `time`.
  void BeforeStep(const RodState& state, double time);
  void EnterMotion(const Dofs& old_velocities, std::span<const Constraint> held, double step,
                   RodState* state) const;
  // It also moves the state's ends to their new poses.
  void AfterStep(double step, RodState* state);

 private:
  RodSystem& system_;
  bool supports_move_ = false;
  bool known_ = false;
  Balance balance_;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_LEDGER_H_
