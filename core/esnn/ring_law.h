// A ring model as the elastic law of one Slinky.
#ifndef SLINKY_CORE_ESNN_RING_LAW_H_
#define SLINKY_CORE_ESNN_RING_LAW_H_

#include <array>
#include <memory>
#include <span>

#include "core/chain/elastic_rings.h"
#include "core/esnn/model.h"
#include "core/esnn/ring_kernel.h"
#include "core/esnn/ring_network.h"
#include "core/scenario/scenario.h"

namespace slinky::esnn {

// In a chain of two rings the only bond counts as an inner one.
class RingLaw final : public chain::RingElasticity {
 public:
  // Requires a ring network and a valid Slinky. It copies what it needs of both.
  RingLaw(const Network& network, const Scenario& scenario);

  double Stress(const chain::Sixes& strains, const chain::RingEnds& ends,
                chain::Sixes* stresses) override;
  void StressRates(const chain::Sixes& strains, const chain::RingEnds& ends,
                   const chain::Sixes& rates, chain::Sixes* stress_rates) override;

  // The derivative of Σ stresses · rates by the pre-tension.
  double PowerByPretension(const chain::Sixes& strains, const chain::Sixes& rates) const;

  // From now on, each call of StressRates adds its power Σ stresses · rates to a sum.
  void Learn() { learning_ = true; }
  // Adds the gradient of that sum by the network's weights to `gradient`.
  void AddWeightGradient(std::span<double> gradient) const;

 private:
  RingKernel& KernelOf(BondKind kind) { return kernels_[static_cast<int>(kind)]; }
  bool HasEndBonds(const chain::Sixes& strains) const { return learned_ && strains.size() > 3; }
  // Calls run(kernel, batch, first) for the end bonds, which `first` and the batch's count name.
  template <typename Run>
  void ForEndBonds(const chain::Sixes& strains, const chain::RingEnds& ends, Run run);

  Coil coil_;
  RingUnits units_;
  CoilTile tile_;
  bool learned_;
  bool learning_ = false;
  double wound_energy_;  // Of one bond at its rest pitch, in J.
  std::array<RingKernel, kBondKinds.size()> kernels_;

  chain::Columns<1> energies_{0};
  chain::Sixes inner_rates_{0};
  // The end bonds, each as seen from its own end.
  chain::Sixes end_strains_{2}, end_rates_{2}, end_results_{2};
  chain::Columns<1> end_energies_{2};
};

inline std::unique_ptr<chain::RingElasticity> MakeRingLaw(const ModelData& model,
                                                          const Scenario& scenario) {
  return std::make_unique<RingLaw>(model.network, scenario);
}

// The same in plain double precision: what the kernel is tested against.
std::unique_ptr<chain::RingElasticity> MakeRingReference(const Network& network,
                                                         const Scenario& scenario);

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_RING_LAW_H_
