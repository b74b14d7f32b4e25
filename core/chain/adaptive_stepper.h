// Dormand-Prince for all forces. It resolves each collision in time, so contact is elastic, and
// slow.
#ifndef SLINKY_CORE_CHAIN_ADAPTIVE_STEPPER_H_
#define SLINKY_CORE_CHAIN_ADAPTIVE_STEPPER_H_

#include <functional>
#include <span>
#include <vector>

#include "core/chain/chain.h"
#include "core/chain/dormand_prince.h"
#include "core/chain/ledger.h"
#include "core/chain/step_control.h"
#include "core/chain/stepper.h"

namespace slinky::chain {

// The solver's state is the poses and then the velocities, body by body. The solver steps past the
// time that is asked for, and the chain's state is interpolated. It starts afresh whenever the
// forcing changes, or the chain's state is not the one that it was given.
template <class Space>
class AdaptiveStepper final : public Stepper<Space> {
 public:
  AdaptiveStepper(Chain<Space>* chain, const StepLimits& limits, double tolerance);

  void Begin() override { forcing_.until = 0; }
  absl::Status Advance(const Forcing<Space>& forcing, double time, const StopCheck& stop) override;
  void Observe(const Forcing<Space>& forcing, typename Space::Vectors* velocities,
               typename Space::Vectors* forces) override {
    *velocities = chain_.state.velocities;
    chain_.TotalForces(forcing, forces);
  }
  void Save(ArchiveWriter* archive) const override;
  void Restore(ArchiveReader* archive) override;

  // Called after each accepted step.
  std::function<void(const DormandPrince&)> on_step;

 private:
  using Poses = typename Space::Poses;
  using Vectors = typename Space::Vectors;

  void Rate(double time, std::span<const double> y, std::span<double> rate);
  // Gives the chain the solver's state at a time within its last step.
  void Publish(double time);
  // Half of the trapezoid rule for the books, at the present state.
  void Book(double duration);
  void Unpack(double time, std::span<const double> y, Poses* poses, Vectors* velocities) const;
  void Pack(std::span<double> y) const;

  Chain<Space>& chain_;
  const size_t coordinates_;
  Forcing<Space> forcing_;
  // The chain's state as the last call of Advance left it, and as this call found it.
  std::vector<double> left_;
  std::vector<double> found_;
  DormandPrince solver_;
  Accountant<Space> accountant_;
  Poses poses_;
  Vectors velocities_;
  Vectors forces_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_ADAPTIVE_STEPPER_H_
