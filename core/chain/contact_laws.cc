#include "core/chain/contact_laws.h"

#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/chain/contact_laws.cc"
#include "hwy/foreach_target.h"
// These must follow foreach_target.h.
#include "core/chain/contact_laws-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::chain::HWY_NAMESPACE {
namespace {

double SumEnergies(const Barrier& barrier, std::span<const double> gaps) {
  Real sum = 0;
  for (size_t n = 0; n < gaps.size(); n += kLanes) {
    const Real gap = Load(gaps.data() + n);
    const Mask near = Below(n, gaps.size()) & (!(gap >= barrier.reach));
    if (!Any(near)) continue;
    if (Any(near & (!(gap > 0)))) return std::numeric_limits<double>::infinity();
    sum -= Only(near, Square(gap - barrier.reach) * hn::Log(d, (gap / barrier.reach).raw));
  }
  return barrier.stiffness * Sum(sum);
}

}  // namespace
}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::chain {

HWY_EXPORT(SumEnergies);

double BarrierEnergy(const Barrier& barrier, std::span<const double> gaps) {
  return HWY_DYNAMIC_DISPATCH(SumEnergies)(barrier, gaps);
}

}  // namespace slinky::chain
#endif
