#include "core/chain/elastic_rings.h"

#include "core/chain/blocks.h"

namespace slinky::chain {

ElasticRings::ElasticRings(RingElasticity* elasticity, size_t rings)
    : elasticity_(elasticity),
      bonds_(rings),
      stresses_(rings + 1),
      forces_(rings),
      rates_(rings + 1),
      stress_rates_(rings + 1),
      scratch_(rings + 1),
      total_forces_(rings),
      probe_(rings),
      response_(rings) {}

ElasticRings ElasticRings::Resized(size_t rings) const {
  ElasticRings resized(elasticity_, rings);
  resized.SetEnds(ends_);
  return resized;
}

void ElasticRings::Evaluate(const RingPoses& poses) {
  MeasureStrains(poses, &bonds_);
  EvaluateMeasured();
}

void ElasticRings::EvaluateMeasured() {
  energy_ = elasticity_->Stress(bonds_.strain, ends_, &stresses_);
  SpreadStresses(bonds_, stresses_, &scratch_, &forces_);
  stress_added_ = false;
}

void ElasticRings::AddStress(size_t bond, const std::array<double, 6>& stress) {
  for (int k = 0; k < 6; ++k) stresses_[k][bond] += stress[k];
  stress_added_ = true;
}

void ElasticRings::ForceRates(const Sixes& motions, Sixes* force_rates) {
  StrainRates(bonds_, motions, &rates_);
  elasticity_->StressRates(bonds_.strain, ends_, rates_, &stress_rates_);
  SpreadStressRates(bonds_, stresses_, stress_rates_, motions, &scratch_, force_rates);
}

void ElasticRings::PullBack(const Sixes& weights, Sixes* gradient) {
  ForceRates(weights, gradient);
  if (stress_added_) SpreadStresses(bonds_, stresses_, &scratch_, &total_forces_);
  AddCommutator(stress_added_ ? total_forces_ : forces_, weights, gradient);
}

void ElasticRings::Stiffness(std::span<double> blocks) {
  ProbeBlocks(this, &probe_, &response_, blocks);
}

}  // namespace slinky::chain
