#include "tests/bench/esnn/fma_peak.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tests/bench/esnn/fma_peak.cc"
#include "hwy/foreach_target.h"
// This must follow foreach_target.h.
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

double Spin() {
  constexpr int kChains = 12, kRounds = 20'000;
  constexpr hn::ScalableTag<float> d;
  volatile float opaque = 0.999f;
  const auto factor = hn::Set(d, opaque);
  hn::Vec<decltype(d)> chains[kChains];
  for (auto& chain : chains) chain = hn::Set(d, opaque);
  for (int round = 0; round < kRounds; ++round) {
#pragma GCC unroll 12
    for (auto& chain : chains) chain = hn::MulAdd(chain, factor, factor);
  }
#pragma GCC unroll 12
  for (const auto& chain : chains) opaque = hn::GetLane(hn::SumOfLanes(d, chain));
  return 2.0 * kChains * kRounds * static_cast<double>(hn::Lanes(d));
}

}  // namespace
}  // namespace slinky::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky {

HWY_EXPORT(Spin);
double SpinFma() { return HWY_DYNAMIC_DISPATCH(Spin)(); }

}  // namespace slinky
#endif
