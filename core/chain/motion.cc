#include "core/chain/motion.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/chain/motion.cc"
#include "hwy/foreach_target.h"
// This must follow foreach_target.h.
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::chain::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<double, kMaxLanes / 2> d;
constexpr size_t kLanes = hn::MaxLanes(d);

// Columns of one size have one layout, so the kernels run over all of them in a single loop.
void AccelerateAll(const Kick& kick, size_t count, const double* inverse_masses,
                   const double* external, const double* elastic, double* velocities) {
  const auto keep = hn::Set(d, kick.keep), gain = hn::Set(d, kick.gain);
  for (size_t i = 0; i < count; i += kLanes) {
    const auto inverse_mass = hn::Load(d, inverse_masses + i);
    auto force = hn::Load(d, elastic + i);
    if (external) force = force + hn::Load(d, external + i);
    const auto before = hn::Load(d, velocities + i);
    const auto after = hn::MulAdd(gain * inverse_mass, force, keep * before);
    hn::Store(hn::IfThenElse(inverse_mass > hn::Zero(d), after, before), d, velocities + i);
  }
}

void AddScaledAll(size_t count, const double* from, double factor, const double* rates,
                  double* to) {
  for (size_t i = 0; i < count; i += kLanes) {
    hn::Store(hn::MulAdd(hn::Set(d, factor), hn::Load(d, rates + i), hn::Load(d, from + i)), d,
              to + i);
  }
}

// Σ a × b × c over a column, or Σ a × b if `c` is null.
double SumOfProducts(size_t count, const double* a, const double* b, const double* c) {
  auto sum = hn::Zero(d);
  for (size_t i = 0; i < count; i += kLanes) {
    auto product = hn::Load(d, a + i) * hn::Load(d, b + i);
    if (c) product = product * hn::Load(d, c + i);
    sum = sum + hn::IfThenElseZero(hn::FirstN(d, std::min(count - i, kLanes)), product);
  }
  return hn::GetLane(hn::SumOfLanes(d, sum));
}

}  // namespace
}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::chain {

HWY_EXPORT(AccelerateAll);
HWY_EXPORT(AddScaledAll);
HWY_EXPORT(SumOfProducts);

template <int kCount>
void Accelerate(const Kick& kick, const Columns<kCount>& inverse_mass,
                const Columns<kCount>* external, const Columns<kCount>& elastic,
                Columns<kCount>* velocities) {
  const auto kernel = HWY_DYNAMIC_DISPATCH(AccelerateAll);
  kernel(kick, elastic.extent(), inverse_mass[0], external ? (*external)[0] : nullptr, elastic[0],
         (*velocities)[0]);
}

template <int kCount>
void AddScaled(const Columns<kCount>& from, double factor, const Columns<kCount>& rates,
               Columns<kCount>* to) {
  HWY_DYNAMIC_DISPATCH(AddScaledAll)(from.extent(), from[0], factor, rates[0], (*to)[0]);
}

double Dot(std::span<const double> a, std::span<const double> b) {
  return HWY_DYNAMIC_DISPATCH(SumOfProducts)(a.size(), a.data(), b.data(), nullptr);
}

template <int kCount>
double Dot(const Columns<kCount>* weights, const Columns<kCount>& a, const Columns<kCount>& b) {
  const auto kernel = HWY_DYNAMIC_DISPATCH(SumOfProducts);
  double sum = 0;
  for (int k = 0; k < kCount; ++k) {
    sum += kernel(a.size(), a[k], b[k], weights ? (*weights)[k] : nullptr);
  }
  return sum;
}

template double Dot(const Columns<3>*, const Columns<3>&, const Columns<3>&);
template double Dot(const Columns<6>*, const Columns<6>&, const Columns<6>&);
template void Accelerate(const Kick&, const Columns<3>&, const Columns<3>*, const Columns<3>&,
                         Columns<3>*);
template void Accelerate(const Kick&, const Columns<6>&, const Columns<6>*, const Columns<6>&,
                         Columns<6>*);
template void AddScaled(const Columns<3>&, double, const Columns<3>&, Columns<3>*);
template void AddScaled(const Columns<6>&, double, const Columns<6>&, Columns<6>*);

}  // namespace slinky::chain
#endif
