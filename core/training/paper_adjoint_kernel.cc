#include "core/training/paper_adjoint_kernel.h"

#include "core/esnn/network.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/training/paper_adjoint_kernel.cc"
#include <hwy/foreach_target.h>
// It must come before these.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace slinky::training::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Work = AdjointWorkspace;
constexpr int kTile = Work::kTile;
constexpr int kHeadSize = Work::kBody - Work::kHead;
constexpr hn::CappedTag<float, Work::kBlockUnit / 2> kWide;
constexpr hn::CappedTag<float, kHeadSize> kNarrow;
constexpr int kLanes = hn::MaxLanes(kWide);
constexpr auto kBeta = static_cast<float>(kSoftplusBeta);

// Rows of a product whose sums stay in registers.
constexpr int kRows = kLanes == 16 ? 8 : 4;

// Element (i, k) of a product's left factor is values[i × row + k × column].
struct Strided {
  const float* values;
  size_t row;
  size_t column;
};

struct Extent {
  int rows;
  int inner;
  int columns;
};

// result = left × right, or += with kAdd. Rows come in multiples of 8, and columns in multiples of
// kVectors vectors.
template <bool kAdd, int kVectors = 2, typename D>
HWY_INLINE void Multiply(D d, Extent extent, Strided left, const float* right, size_t right_row,
                         float* result, size_t result_row) {
  constexpr int kStep = hn::MaxLanes(D());
  for (int j = 0; j < extent.columns; j += kVectors * kStep) {
    for (int i = 0; i < extent.rows; i += kRows) {
      float* out = result + i * result_row + j;
      hn::Vec<D> sums[kRows * kVectors];
#pragma GCC unroll 16
      for (int n = 0; n < kRows * kVectors; ++n) {
        sums[n] = kAdd ? hn::Load(d, out + n / kVectors * result_row + n % kVectors * kStep)
                       : hn::Zero(d);
      }
      const float* factors = left.values + i * left.row;
      for (int k = 0; k < extent.inner; ++k, factors += left.column) {
#pragma GCC unroll 16
        for (int n = 0; n < kRows * kVectors; ++n) {
          sums[n] =
              hn::MulAdd(hn::Set(d, factors[n / kVectors * left.row]),
                         hn::Load(d, right + k * right_row + j + n % kVectors * kStep), sums[n]);
        }
      }
#pragma GCC unroll 16
      for (int n = 0; n < kRows * kVectors; ++n) {
        hn::Store(sums[n], d, out + n / kVectors * result_row + n % kVectors * kStep);
      }
    }
  }
}

void Activate(Work& work, int block) {
  // Softplus is straight or flat beyond this, and going further would make subnormal numbers.
  const auto limit = hn::Set(kWide, 20.0f);
  const auto one = hn::Set(kWide, 1.0f);
  for (int r = 0; r < kTile; ++r) {
    for (int c = work.Column(block); c < work.Column(block + 1); c += kLanes) {
      const auto level = hn::Load(kWide, work.features[r] + c);
      const auto tail =
          hn::Exp(kWide, hn::Neg(hn::Min(hn::Abs(level) * hn::Set(kWide, kBeta), limit)));
      const auto gate = hn::IfThenElse(level < hn::Zero(kWide), tail, one) / (one + tail);
      hn::Store(hn::MulAdd(hn::Log(kWide, one + tail), hn::Set(kWide, 1 / kBeta),
                           hn::ZeroIfNegative(level)),
                kWide, work.features[r] + c);
      hn::Store(gate, kWide, work.gates[r] + c);
      float* rate = work.features[kTile + r] + c;
      hn::Store(gate * hn::Load(kWide, rate), kWide, rate);
    }
  }
}

// Takes a block's adjoints from after Softplus to before it.
void Deactivate(Work& work, int block) {
  const auto beta = hn::Set(kWide, kBeta);
  for (int r = 0; r < kTile; ++r) {
    for (int c = work.Column(block); c < work.Column(block + 1); c += kLanes) {
      const auto gate = hn::Load(kWide, work.gates[r] + c);
      const auto by_rate = hn::Load(kWide, work.adjoints[kTile + r] + c);
      const auto bent =
          hn::NegMulAdd(beta, gate, beta) * hn::Load(kWide, work.features[kTile + r] + c) * by_rate;
      float* by_value = work.adjoints[r] + c;
      hn::Store(hn::MulAdd(gate, hn::Load(kWide, by_value), bent), kWide, by_value);
      hn::Store(gate * by_rate, kWide, work.adjoints[kTile + r] + c);
    }
  }
}

// The power is Σ 2 × weight × feature × rate. The head has no output weights, so it is cleared.
void SeedAdjoints(Work& work) {
  const auto two = hn::Set(kWide, 2.0f);
  for (int c = 0; c < work.columns; c += kLanes) {
    const auto weight = two * hn::Load(kWide, work.output_weights[0] + c);
    auto sum = hn::Zero(kWide);
    for (int r = 0; r < kTile; ++r) {
      const auto value = hn::Load(kWide, work.features[r] + c);
      const auto rate = hn::Load(kWide, work.features[kTile + r] + c);
      hn::Store(weight * rate, kWide, work.adjoints[r] + c);
      hn::Store(weight * value, kWide, work.adjoints[kTile + r] + c);
      sum = hn::MulAdd(value, rate, sum);
    }
    float* gradient = work.output_gradient[0] + c;
    hn::Store(hn::MulAdd(two, sum, hn::Load(kWide, gradient)), kWide, gradient);
  }
}

void Forward(Work& work, int block) {
  const size_t row = work.columns;
  Multiply<false>(kWide, {2 * kTile, work.Reads(block) - Work::kHead, work.width},
                  {work.features[0] + Work::kHead, row, 1}, work.blocks[block].weights[Work::kHead],
                  work.width, work.features[0] + work.Column(block), row);
  if (block < work.depth) Activate(work, block);
}

void Backward(Work& work, int block) {
  if (block < work.depth) Deactivate(work, block);
  Work::Block& matrices = work.blocks[block];
  const size_t row = work.columns;
  const int reads = work.Reads(block);
  const float* adjoints = work.adjoints[0] + work.Column(block);
  Multiply<true>(kWide, {reads - Work::kHead, 2 * kTile, work.width},
                 {work.features[0] + Work::kHead, 1, row}, adjoints, row,
                 matrices.gradient[Work::kHead], work.width);
  Multiply<true>(kWide, {2 * kTile, work.width, reads - Work::kBody}, {adjoints, row, 1},
                 matrices.transposed[0] + Work::kBody, reads, work.adjoints[0] + Work::kBody, row);
  Multiply<true, 1>(kNarrow, {2 * kTile, work.width, kHeadSize}, {adjoints, row, 1},
                    matrices.transposed[0] + Work::kHead, reads, work.adjoints[0] + Work::kHead,
                    row);
}

}  // namespace

void SweepTileOnTarget(AdjointWorkspace& work) {
  for (int block = 0; block <= work.depth; ++block) Forward(work, block);
  SeedAdjoints(work);
  for (int block = work.depth; block >= 0; --block) Backward(work, block);
}

}  // namespace slinky::training::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::training {

HWY_EXPORT(SweepTileOnTarget);

void SweepTile(AdjointWorkspace& work) { HWY_DYNAMIC_DISPATCH(SweepTileOnTarget)(work); }

}  // namespace slinky::training
#endif
