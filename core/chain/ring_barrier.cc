#include "core/chain/ring_barrier.h"

#include <cmath>
#include <numbers>

namespace slinky::chain {
namespace {

using ring::kBendY;
using ring::kBendZ;
using ring::kTwist;

double BendOf(const Sixes& strains, size_t bond) {
  const double y = strains[kBendY][bond], z = strains[kBendZ][bond];
  return std::sqrt(y * y + z * z);
}

// The moment over the bend, which tends to the bending stiffness as the bend vanishes.
double SecantStiffness(const RimBarrier::Value& value, double bend) {
  // Below this, rounding spoils the quotient.
  constexpr double kLeastBend = 1e-10;
  return bend > kLeastBend ? value.by_bend / bend : value.by_bend_bend;
}

}  // namespace

RingBarrier::RingBarrier(const Model<Rings>& model)
    : rim_(model.radius, model.barrier),
      wall_by_twist_((model.left_handed ? -1 : 1) * model.barrier.wall / (2 * std::numbers::pi)) {}

double RingBarrier::CentreGap(const Sixes& strains, size_t bond) const {
  return strains[ring::kStretch][bond] - rim_.half.wall - wall_by_twist_ * strains[kTwist][bond];
}

double RingBarrier::LeastGap(const Sixes& strains, size_t bond) const {
  return CentreGap(strains, bond) - rim_.Wedge(BendOf(strains, bond));
}

double RingBarrier::Stress(const Sixes& strains, const RingEnds&, Sixes* stresses) {
  stresses->Clear();
  double energy = 0;
  for (size_t b = 1; b + 1 < strains.size(); ++b) {
    const double bend = BendOf(strains, b);
    const RimBarrier::Value value = rim_.At(CentreGap(strains, b), bend);
    if (value.energy == 0) continue;
    energy += value.energy;
    (*stresses)[ring::kStretch][b] = value.by_gap;
    (*stresses)[kTwist][b] = -wall_by_twist_ * value.by_gap;
    for (const int k : {kBendY, kBendZ}) {
      (*stresses)[k][b] = SecantStiffness(value, bend) * strains[k][b];
    }
  }
  return energy;
}

void RingBarrier::StressRates(const Sixes& strains, const RingEnds&, const Sixes& rates,
                              Sixes* stress_rates) {
  stress_rates->Clear();
  for (size_t b = 1; b + 1 < strains.size(); ++b) {
    const double bend = BendOf(strains, b);
    const RimBarrier::Value value = rim_.At(CentreGap(strains, b), bend);
    if (value.energy == 0) continue;
    const double y = bend > 0 ? strains[kBendY][b] / bend : 1;
    const double z = bend > 0 ? strains[kBendZ][b] / bend : 0;
    const double gap_rate = rates[ring::kStretch][b] - wall_by_twist_ * rates[kTwist][b];
    const double bend_rate = y * rates[kBendY][b] + z * rates[kBendZ][b];
    const double secant = SecantStiffness(value, bend);
    const double force_rate = value.by_gap_gap * gap_rate + value.by_gap_bend * bend_rate;
    const double along = value.by_gap_bend * gap_rate + (value.by_bend_bend - secant) * bend_rate;
    (*stress_rates)[ring::kStretch][b] = force_rate;
    (*stress_rates)[kTwist][b] = -wall_by_twist_ * force_rate;
    (*stress_rates)[kBendY][b] = along * y + secant * rates[kBendY][b];
    (*stress_rates)[kBendZ][b] = along * z + secant * rates[kBendZ][b];
  }
}

}  // namespace slinky::chain
