#include "core/chain/elastic_chain.h"

#include <algorithm>
#include <numeric>

namespace slinky::chain {
namespace {

// A motion of one of a bond's bars, in the bond's frame, as it changes the difference of the
// centres.
struct LocalMotion {
  double along;
  double across;
  double spin;
};

// `side` is -1 for the left bar and 1 for the right one.
LocalMotion MotionOf(const Bonds& bonds, size_t bond, double side, const Triples& motions) {
  const size_t bar = side < 0 ? bond - 1 : bond;
  const double cosine = side * bonds.axis[kX][bond], sine = side * bonds.axis[kY][bond];
  return {.along = cosine * motions[kX][bar] + sine * motions[kY][bar],
          .across = cosine * motions[kY][bar] - sine * motions[kX][bar],
          .spin = motions[kAlpha][bar]};
}

void StoreStrainRates(const Bonds& bonds, size_t bond, double side, const Triples& motions,
                      Triples* rates) {
  const LocalMotion motion = MotionOf(bonds, bond, side, motions);
  (*rates)[kStretch][bond] = motion.along + motion.spin / 2 * bonds.strain[kShear][bond];
  (*rates)[kShear][bond] = motion.across - motion.spin / 2 * bonds.strain[kStretch][bond];
  (*rates)[kBend][bond] = side * motion.spin;
}

// Derivatives by a bond's ξ and η and, with those held, by its mean angle.
struct BondGradient {
  double stretch = 0;
  double shear = 0;
  double turn = 0;
};

// Of stress · strain rates, with the stress held.
void AddGeometric(const Triples& stress, size_t bond, const LocalMotion& motion,
                  BondGradient* gradient) {
  const double tension = stress[kStretch][bond], shear = stress[kShear][bond];
  gradient->stretch -= shear * motion.spin / 2;
  gradient->shear += tension * motion.spin / 2;
  gradient->turn += tension * motion.across - shear * motion.along;
}

}  // namespace

ElasticChain::ElasticChain(Elasticity* elasticity, size_t bars, double pretension)
    : elasticity_(elasticity),
      pretension_(pretension),
      bonds_(bars),
      stresses_(bars),
      forces_(bars),
      strain_weights_(bars),
      by_strain_(bars + 1),
      probe_(bars),
      response_(bars) {}

void ElasticChain::Evaluate(const Triples& poses) {
  MeasureStrains(poses, &bonds_);
  EvaluateMeasured();
}

void ElasticChain::EvaluateMeasured() {
  elasticity_->Stress(bonds_.strain, &stresses_);
  if (pretension_ != 0) {
    for (size_t b = 1; b < bonds_.bars(); ++b) {
      stresses_.left[kStretch][b] += pretension_;
      stresses_.right[kStretch][b] += pretension_;
    }
  }
  SpreadStresses(bonds_, stresses_, &forces_);
}

double ElasticChain::Energy() const {
  const auto sum = [](std::span<const double> parts) {
    return std::reduce(parts.begin(), parts.end());
  };
  const double wound = pretension_ != 0 ? pretension_ * sum(bonds_.strain.column(kStretch)) : 0;
  return sum(stresses_.energy.column(0)) + wound;
}

// With the weights read as velocities, weights · forces = -Σ stresses · strain rates.
void ElasticChain::PullBack(const Triples& weights, Triples* gradient) {
  const size_t bars = bonds_.bars();
  for (size_t i = 0; i < bars; ++i) {
    StoreStrainRates(bonds_, i, 1, weights, &strain_weights_.right);
    StoreStrainRates(bonds_, i + 1, -1, weights, &strain_weights_.left);
  }
  elasticity_->PullBack(bonds_.strain, strain_weights_, &by_strain_);

  gradient->Clear();
  for (size_t b = 0; b <= bars; ++b) {
    BondGradient by{.stretch = by_strain_[kStretch][b], .shear = by_strain_[kShear][b]};
    if (b > 0) AddGeometric(stresses_.left, b, MotionOf(bonds_, b, -1, weights), &by);
    if (b < bars) AddGeometric(stresses_.right, b, MotionOf(bonds_, b, 1, weights), &by);
    if (b == 0 || b == bars) {
      (*gradient)[kAlpha][b == 0 ? 0 : b - 1] -= by.turn;
      continue;
    }
    const double cosine = bonds_.axis[kX][b], sine = bonds_.axis[kY][b];
    const double turn =
        by.turn + by.stretch * bonds_.strain[kShear][b] - by.shear * bonds_.strain[kStretch][b];
    const double by_difference[] = {cosine * by.stretch - sine * by.shear,
                                    sine * by.stretch + cosine * by.shear, by_strain_[kBend][b]};
    for (int k = 0; k < 3; ++k) {
      const double by_mean = k == kAlpha ? turn / 2 : 0;
      (*gradient)[k][b - 1] -= by_mean - by_difference[k];
      (*gradient)[k][b] -= by_mean + by_difference[k];
    }
  }
}

void ElasticChain::Stiffness(std::span<double> blocks) {
  ProbeBlocks(this, &probe_, &response_, blocks);
}

}  // namespace slinky::chain
