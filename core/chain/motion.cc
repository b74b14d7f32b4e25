#include "core/chain/motion.h"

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
                   const double* external, const double* elastic, const double* from, double* to) {
  const auto keep = hn::Set(d, kick.keep), gain = hn::Set(d, kick.gain);
  for (size_t i = 0; i < count; i += kLanes) {
    const auto inverse_mass = hn::Load(d, inverse_masses + i);
    auto force = hn::Load(d, elastic + i);
    if (external) force = force + hn::Load(d, external + i);
    const auto before = hn::Load(d, from + i);
    const auto after = hn::MulAdd(gain * inverse_mass, force, keep * before);
    hn::Store(hn::IfThenElse(inverse_mass > hn::Zero(d), after, before), d, to + i);
  }
}

void AddScaledAll(size_t count, const double* from, double factor, const double* rates,
                  double* to) {
  for (size_t i = 0; i < count; i += kLanes) {
    hn::Store(hn::MulAdd(hn::Set(d, factor), hn::Load(d, rates + i), hn::Load(d, from + i)), d,
              to + i);
  }
}

// Σ a × b × c over `columns` that lie `stride` apart, or Σ a × b if `c` is null.
double SumOfProducts(size_t count, int columns, size_t stride, const double* a, const double* b,
                     const double* c) {
  const size_t whole = count / kLanes * kLanes;
  const auto rest = hn::FirstN(d, count - whole);
  const auto product = [&](size_t i) HWY_ATTR {
    const auto pair = hn::Load(d, a + i) * hn::Load(d, b + i);
    return c ? pair * hn::Load(d, c + i) : pair;
  };
  auto total = hn::Zero(d);
  for (size_t first = 0; columns > 0; --columns, first += stride) {
    auto sum = hn::IfThenElseZero(rest, product(first + whole));
    for (size_t i = first; i < first + whole; i += kLanes) sum = sum + product(i);
    total = total + sum;
  }
  return hn::GetLane(hn::SumOfLanes(d, total));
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
                const Columns<kCount>& from, Columns<kCount>* to) {
  const auto kernel = HWY_DYNAMIC_DISPATCH(AccelerateAll);
  kernel(kick, elastic.extent(), inverse_mass[0], external ? (*external)[0] : nullptr, elastic[0],
         from[0], (*to)[0]);
}

template <int kCount>
void AddScaled(const Columns<kCount>& from, double factor, const Columns<kCount>& rates,
               Columns<kCount>* to) {
  HWY_DYNAMIC_DISPATCH(AddScaledAll)(from.extent(), from[0], factor, rates[0], (*to)[0]);
}

double Dot(std::span<const double> a, std::span<const double> b) {
  return HWY_DYNAMIC_DISPATCH(SumOfProducts)(a.size(), 1, 0, a.data(), b.data(), nullptr);
}

template <int kCount>
double Dot(const Columns<kCount>* weights, const Columns<kCount>& a, const Columns<kCount>& b) {
  const auto kernel = HWY_DYNAMIC_DISPATCH(SumOfProducts);
  return kernel(a.size(), kCount, a[1] - a[0], a[0], b[0], weights ? (*weights)[0] : nullptr);
}

template double Dot(const Columns<3>*, const Columns<3>&, const Columns<3>&);
template double Dot(const Columns<6>*, const Columns<6>&, const Columns<6>&);
template void Accelerate(const Kick&, const Columns<3>&, const Columns<3>*, const Columns<3>&,
                         const Columns<3>&, Columns<3>*);
template void Accelerate(const Kick&, const Columns<6>&, const Columns<6>*, const Columns<6>&,
                         const Columns<6>&, Columns<6>*);
template void AddScaled(const Columns<3>&, double, const Columns<3>&, Columns<3>*);
template void AddScaled(const Columns<6>&, double, const Columns<6>&, Columns<6>*);

}  // namespace slinky::chain
#endif
