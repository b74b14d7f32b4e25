#include "core/esnn/ring_law.h"

#include <numbers>
#include <numeric>

#include "core/base/check.h"
#include "core/scenario/properties.h"

namespace slinky::esnn {
namespace {

using chain::Sixes;

size_t EndBond(const Sixes& bonds, int end) { return end == kFirstEnd ? 1 : bonds.size() - 2; }

// Between an end bond's row in a chain and its row as seen from that end.
void CopyBond(int end, const Sixes& from, size_t from_row, Sixes* to, size_t to_row) {
  for (int k = 0; k < 6; ++k) {
    (*to)[k][to_row] = (end == kFirstEnd ? 1 : kReversal[k]) * from[k][from_row];
  }
}

BondKind KindOf(const chain::RingEnd& end) {
  return end.clamped ? BondKind::kClamped : BondKind::kFree;
}

}  // namespace

RingLaw::RingLaw(const Network& network, const Scenario& scenario)
    : coil_(Coil::Of(scenario)),
      units_(RingUnits::Of(scenario)),
      tile_(CoilTile::Of(coil_)),
      learned_(network.depth > 0),
      kernels_{RingKernel(network, BondKind::kInner), RingKernel(network, BondKind::kClamped),
               RingKernel(network, BondKind::kFree)} {
  SLINKY_CHECK(network.architecture == Architecture::kRing);
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  wound_energy_ = scenario.helix()->pretension * (turn.pitch - turn.free_pitch) / 2;
}

// Two ends of one kind share a pass of their kernel.
template <typename Run>
void RingLaw::ForEndBonds(const Sixes& strains, const chain::RingEnds& ends, Run run) {
  const int together = ends[kFirstEnd].clamped == ends[kLastEnd].clamped ? 2 : 1;
  for (int first = kFirstEnd; first <= kLastEnd; first += together) {
    for (int row = 0; row < together; ++row) {
      const int end = first + row;
      CopyBond(end, strains, EndBond(strains, end), &end_strains_, row);
      tile_.rows[CoilTile::kGripSine][row] = static_cast<float>(
          ends[end].grip_pitch * units_.scale[0] * tile_.rows[CoilTile::kInverseLength][row]);
    }
    run(KernelOf(KindOf(ends[first])),
        BondBatch{end_strains_, static_cast<size_t>(together), {&tile_, 1}, units_}, first);
  }
}

double RingLaw::Stress(const Sixes& strains, const chain::RingEnds& ends, Sixes* stresses) {
  const size_t rings = strains.size() - 1;
  if (energies_.size() < rings) energies_ = chain::Columns<1>(rings);
  KernelOf(BondKind::kInner).Stress({strains, rings, {&tile_, 1}, units_}, stresses, &energies_);
  if (HasEndBonds(strains)) {
    ForEndBonds(strains, ends, [&](RingKernel& kernel, const BondBatch& batch, int first) {
      kernel.Stress(batch, &end_results_, &end_energies_);
      for (int row = 0; row < static_cast<int>(batch.count); ++row) {
        const size_t bond = EndBond(strains, first + row);
        CopyBond(first + row, end_results_, row, stresses, bond);
        energies_[0][bond] = end_energies_[0][row];
      }
    });
  }
  return std::reduce(energies_[0] + 1, energies_[0] + rings) +
         static_cast<double>(rings - 1) * wound_energy_;
}

void RingLaw::StressRates(const Sixes& strains, const chain::RingEnds& ends, const Sixes& rates,
                          Sixes* stress_rates) {
  const size_t rings = strains.size() - 1;
  if (learning_) {
    // The inner network must learn nothing from the rows that are not its own.
    inner_rates_ = rates;
    for (int k = 0; k < 6; ++k) {
      inner_rates_[k][0] = 0;
      if (HasEndBonds(strains)) inner_rates_[k][1] = inner_rates_[k][rings - 1] = 0;
    }
  }
  KernelOf(BondKind::kInner)
      .StressRates({strains, rings, {&tile_, 1}, units_}, learning_ ? inner_rates_ : rates,
                   stress_rates, learning_);
  if (!HasEndBonds(strains)) return;
  ForEndBonds(strains, ends, [&](RingKernel& kernel, const BondBatch& batch, int first) {
    const auto count = static_cast<int>(batch.count);
    for (int row = 0; row < count; ++row) {
      CopyBond(first + row, rates, EndBond(strains, first + row), &end_rates_, row);
    }
    kernel.StressRates(batch, end_rates_, &end_results_, learning_);
    for (int row = 0; row < count; ++row) {
      CopyBond(first + row, end_results_, row, stress_rates, EndBond(strains, first + row));
    }
  });
}

double RingLaw::PowerByPretension(const Sixes& strains, const Sixes& rates) const {
  using chain::ring::kStretch, chain::ring::kTwist;
  const double turns_by_twist = units_.scale[kTwist] / (2 * std::numbers::pi);
  double power = 0;
  for (size_t b = 1; b + 1 < strains.size(); ++b) {
    power += rates[kStretch][b] * (1 + turns_by_twist * strains[kTwist][b]) +
             rates[kTwist][b] * turns_by_twist * (strains[kStretch][b] - units_.origin[kStretch]);
  }
  return power;
}

void RingLaw::AddWeightGradient(std::span<double> gradient) const {
  for (const RingKernel& kernel : kernels_) kernel.AddWeightGradient(gradient);
}

}  // namespace slinky::esnn
