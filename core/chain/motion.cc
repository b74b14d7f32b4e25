#include "core/chain/motion.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/chain/motion.cc"
#include "hwy/foreach_target.h"
// This must follow foreach_target.h.
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<double, kMaxLanes / 2> d;
constexpr size_t kLanes = hn::MaxLanes(d);

void AccelerateBars(const Kick& kick, const Forcing& forcing, const Triples& elastic_forces,
                    Triples* velocities) {
  const auto keep = hn::Set(d, kick.keep), gain = hn::Set(d, kick.gain);
  const size_t bars = velocities->size();
  for (int k = 0; k < 3; ++k) {
    const double* inverse_masses = forcing.inverse_mass[k];
    const double* external = forcing.force[k];
    const double* elastic = elastic_forces[k];
    double* velocity = (*velocities)[k];
    for (size_t i = 0; i < bars; i += kLanes) {
      const auto inverse_mass = hn::Load(d, inverse_masses + i);
      const auto force = hn::Load(d, external + i) + hn::Load(d, elastic + i);
      const auto before = hn::Load(d, velocity + i);
      const auto after = hn::MulAdd(gain * inverse_mass, force, keep * before);
      hn::Store(hn::IfThenElse(inverse_mass > hn::Zero(d), after, before), d, velocity + i);
    }
  }
}

void DriftBars(const Triples& from, double step, const Triples& rates, Triples* to) {
  const size_t bars = from.size();
  for (int k = 0; k < 3; ++k) {
    const double* before = from[k];
    const double* rate = rates[k];
    double* after = (*to)[k];
    for (size_t i = 0; i < bars; i += kLanes) {
      hn::Store(hn::MulAdd(hn::Set(d, step), hn::Load(d, rate + i), hn::Load(d, before + i)), d,
                after + i);
    }
  }
}

}  // namespace
}  // namespace slinky::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky {

HWY_EXPORT(AccelerateBars);
HWY_EXPORT(DriftBars);

void Accelerate(const Kick& kick, const Forcing& forcing, const Triples& elastic_forces,
                Triples* velocities) {
  HWY_DYNAMIC_DISPATCH(AccelerateBars)(kick, forcing, elastic_forces, velocities);
}

void Drift(const Triples& from, double step, const Triples& rates, Triples* to) {
  HWY_DYNAMIC_DISPATCH(DriftBars)(from, step, rates, to);
}

}  // namespace slinky
#endif
