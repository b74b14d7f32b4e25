// Keeps a chain's account of where its energy comes from and goes.
#ifndef SLINKY_CORE_CHAIN_LEDGER_H_
#define SLINKY_CORE_CHAIN_LEDGER_H_

#include <array>
#include <cstddef>

#include "core/chain/chain.h"
#include "core/chain/contact_step.h"
#include "core/chain/motion.h"

namespace slinky::chain {

// All of it is about the chain's present state. Powers are in W, and energies in J.
template <class Space>
class Accountant {
 public:
  using Vectors = typename Space::Vectors;

  explicit Accountant(Chain<Space>* chain) : chain_(*chain), scratch_(chain->bodies()) {}

  // Books `duration` seconds of damping and of the loads' work, at the present velocities.
  void BookMotion(const Forcing<Space>& forcing, double duration);

  // Books `duration` seconds of the supports' work against gravity, damping and the `internal`
  // forces. What they spend on the held bodies' own kinetic energy is left to the caller.
  void BookSupports(const Forcing<Space>& forcing, const Vectors& internal, double duration);

  // Books the impulse gain × forces of the step that `trial` ends, before the chain accepts it.
  void BookContact(const Forcing<Space>& forcing, const Vectors& forces, double gain,
                   const Trial<Space>& trial);

  // Of the degrees of freedom that are held.
  double HeldKineticEnergy(const Forcing<Space>& forcing) const;

 private:
  // An end body's velocity and angular velocity, in the directions that are held or free.
  std::array<double, Space::kDofs> MotionOf(const Forcing<Space>& forcing, size_t body,
                                            bool held) const;

  Chain<Space>& chain_;
  Vectors scratch_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_LEDGER_H_
