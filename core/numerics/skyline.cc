#include "core/numerics/skyline.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/numerics/skyline.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/numerics/quad-inl.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::HWY_NAMESPACE {

// The factor L is stored with each diagonal block inverted, so that solving divides nowhere.

// tile -= Σ a[k] b[k]ᵀ over [begin, end). Two sums hide the latency of the multiply-adds.
HWY_INLINE void SubtractProducts(const Skyline::Block* a, const Skyline::Block* b, int begin,
                                 int end, Tile& tile) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  // With eight lanes a block is two vectors. The low lanes sum over the first and third columns,
  // and the high ones over the second and fourth, so that a shuffle serves for two broadcasts.
  if (end - begin > 2) {
    using Eight [[gnu::vector_size(64), gnu::may_alias]] = double;
    Eight c0{}, c1{}, c2{}, c3{};
    for (int k = begin; k < end; ++k) {
      const auto* left = reinterpret_cast<const Eight*>(a + k);
      const auto* right = reinterpret_cast<const Eight*>(b + k);
#pragma GCC unroll 2
      for (int half = 0; half < 2; ++half) {
        const Eight l = left[half], r = right[half];
        c0 += l * __builtin_shufflevector(r, r, 0, 0, 0, 0, 4, 4, 4, 4);
        c1 += l * __builtin_shufflevector(r, r, 1, 1, 1, 1, 5, 5, 5, 5);
        c2 += l * __builtin_shufflevector(r, r, 2, 2, 2, 2, 6, 6, 6, 6);
        c3 += l * __builtin_shufflevector(r, r, 3, 3, 3, 3, 7, 7, 7, 7);
      }
    }
    const auto subtract = [](const Eight& sum, Quad& column) HWY_ATTR {
      column -= __builtin_shufflevector(sum, sum, 0, 1, 2, 3) +
                __builtin_shufflevector(sum, sum, 4, 5, 6, 7);
    };
    subtract(c0, tile.c0);
    subtract(c1, tile.c1);
    subtract(c2, tile.c2);
    subtract(c3, tile.c3);
    return;
  }
#endif
  Tile other{};
  for (int k = begin; k < end; ++k) {
    tile.SubtractOuter(QuadAt(a[k].entries), b[k].entries);
    other.SubtractOuter(QuadAt(a[k].entries + 4), b[k].entries + 4);
    tile.SubtractOuter(QuadAt(a[k].entries + 8), b[k].entries + 8);
    other.SubtractOuter(QuadAt(a[k].entries + 12), b[k].entries + 12);
  }
  tile.Add(other);
}

// Writes the inverse of a's Cholesky factor. It goes by way of LDLᵀ, which keeps the square roots
// out of the chain of dependent operations.
HWY_INLINE bool InvertFactor(const Tile& a, double* inverse) {
  const double r0 = 1 / a.c0[0];
  const double l10 = a.c0[1] * r0, l20 = a.c0[2] * r0, l30 = a.c0[3] * r0;
  const double d1 = a.c1[1] - l10 * a.c0[1];
  const double a21 = a.c1[2] - l20 * a.c0[1], a31 = a.c1[3] - l30 * a.c0[1];
  const double r1 = 1 / d1;
  const double l21 = a21 * r1, l31 = a31 * r1;
  const double d2 = a.c2[2] - l20 * a.c0[2] - l21 * a21;
  const double a32 = a.c2[3] - l30 * a.c0[2] - l31 * a21;
  const double r2 = 1 / d2;
  const double l32 = a32 * r2;
  const double d3 = a.c3[3] - l30 * a.c0[3] - l31 * a31 - l32 * a32;
  if (!(a.c0[0] > 0 && d1 > 0 && d2 > 0 && d3 > 0)) return false;

  const Quad scale = {std::sqrt(r0), std::sqrt(r1), std::sqrt(r2), std::sqrt(d3) * (1 / d3)};
  const double u20 = l21 * l10 - l20;
  const double u31 = l32 * l21 - l31;
  const double u30 = l31 * l10 - l30 - l32 * u20;
  Tile{Quad{1, -l10, u20, u30} * scale, Quad{0, 1, -l21, u31} * scale, Quad{0, 0, 1, -l32} * scale,
       Quad{0, 0, 0, 1} * scale}
      .Store(inverse);
  return true;
}

bool FactorRows(Skyline* matrix, int begin, int end) {
  for (int i = begin; i < end; ++i) {
    Skyline::Block* row = matrix->row(i);
    const int first = matrix->first_column(i);
    for (int j = first; j < i; ++j) {
      const Skyline::Block* above = matrix->row(j);
      Tile w = Tile::Load(row[j].entries);
      SubtractProducts(row, above, std::max(first, matrix->first_column(j)), j, w);
      const double* u = above[j].entries;  // Lower triangular.
      Tile{w.c0 * u[0], w.c0 * u[1] + w.c1 * u[5], w.c0 * u[2] + w.c1 * u[6] + w.c2 * u[10],
           (w.c0 * u[3] + w.c1 * u[7]) + (w.c2 * u[11] + w.c3 * u[15])}
          .Store(row[j].entries);
    }
    Tile diagonal = Tile::Load(row[i].entries);
    SubtractProducts(row, row, first, i, diagonal);
    if (!InvertFactor(diagonal, row[i].entries)) return false;
  }
  return true;
}

void AddProductsKernel(Skyline* matrix, std::span<const int> nodes, const double* left,
                       const double* right, int count) {
  for (size_t i = 0; i < nodes.size(); ++i) {
    Skyline::Block* row = matrix->row(nodes[i]);
    for (size_t j = 0; j < nodes.size(); ++j) {
      if (nodes[j] > nodes[i]) continue;
      Tile tile = Tile::Load(row[nodes[j]].entries);
      for (int k = 0; k < count; ++k)
        tile.AddOuter(QuadAt(left + 16 * k + 4 * i), right + 16 * k + 4 * j);
      tile.Store(row[nodes[j]].entries);
    }
  }
}

// out = block × v.
HWY_INLINE void Multiply(const double* block, const Quad& v, Quad& out) {
  const Tile t = Tile::Load(block);
  out = (t.c0 * v[0] + t.c1 * v[1]) + (t.c2 * v[2] + t.c3 * v[3]);
}

// out = blockᵀ × v.
HWY_INLINE void MultiplyTransposed(const double* block, const Quad& v, Quad& out) {
  const Tile t = Tile::Load(block);
  const Quad a = t.c0 * v, b = t.c1 * v, c = t.c2 * v, d = t.c3 * v;
  const Quad ab =
      __builtin_shufflevector(a, b, 0, 4, 2, 6) + __builtin_shufflevector(a, b, 1, 5, 3, 7);
  const Quad cd =
      __builtin_shufflevector(c, d, 0, 4, 2, 6) + __builtin_shufflevector(c, d, 1, 5, 3, 7);
  out = __builtin_shufflevector(ab, cd, 0, 1, 4, 5) + __builtin_shufflevector(ab, cd, 2, 3, 6, 7);
}

void SolveFactored(const Skyline* matrix, double* x) {
  Quad product;
  for (int i = 0; i < matrix->rows(); ++i) {
    const Skyline::Block* row = matrix->row(i);
    Quad rest = QuadAt(x + 4 * i);
    for (int j = matrix->first_column(i); j < i; ++j) {
      Multiply(row[j].entries, QuadAt(x + 4 * j), product);
      rest -= product;
    }
    Multiply(row[i].entries, rest, QuadAt(x + 4 * i));
  }
  for (int i = matrix->rows() - 1; i >= 0; --i) {
    const Skyline::Block* row = matrix->row(i);
    Quad solved;
    MultiplyTransposed(row[i].entries, QuadAt(x + 4 * i), solved);
    QuadAt(x + 4 * i) = solved;
    for (int j = i - 1; j >= matrix->first_column(i); --j) {
      MultiplyTransposed(row[j].entries, solved, product);
      QuadAt(x + 4 * j) -= product;
    }
  }
}

}  // namespace slinky::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky {

HWY_EXPORT(AddProductsKernel);
HWY_EXPORT(FactorRows);
HWY_EXPORT(SolveFactored);

size_t Skyline::Size(std::span<const int> first_columns) {
  size_t size = 0;
  for (size_t i = 0; i < first_columns.size(); ++i) size += i - first_columns[i] + 1;
  return size;
}

bool Skyline::Reshape(std::span<const int> first_columns, const std::function<bool()>& stop) {
  first_.assign(first_columns.begin(), first_columns.end());
  origin_.resize(first_.size());
  size_t size = 0;
  for (size_t i = 0; i < first_.size(); ++i) {
    origin_[i] = size - first_[i];
    size += i - first_[i] + 1;
  }
  // Four megabytes, which take a few milliseconds where their pages are new.
  constexpr size_t kBlocksBetweenPolls = 1 << 15;
  blocks_.clear();
  blocks_.reserve(size);
  while (blocks_.size() < size) {
    if (!blocks_.empty() && stop && stop()) return false;
    blocks_.resize(std::min(size, blocks_.size() + kBlocksBetweenPolls));
  }
  return true;
}

void Skyline::ReshapeAsBand(int rows, int width) {
  std::vector<int> first(rows);
  for (int i = 0; i < rows; ++i) first[i] = std::max(i - width, 0);
  Reshape(first);
}

void Skyline::AddPair(int i, int j, const Eigen::Matrix4d& value) {
  if (i >= j) block(i, j) += value;
  if (i <= j) block(j, i) += value.transpose();
}

void Skyline::AddProducts(std::span<const int> nodes, const double* left, const double* right,
                          int count) {
  HWY_DYNAMIC_DISPATCH(AddProductsKernel)(this, nodes, left, right, count);
}

absl::Status Skyline::Factor(const std::function<bool()>& stop) {
  for (int begin = 0, end = 0; begin < rows(); begin = end) {
    if (begin > 0 && stop()) return absl::CancelledError("stopped");
    for (double work = 0; end < rows() && work < kProductsBetweenPolls; ++end) {
      const double length = end - first_[end] + 1;
      work += length * length;
    }
    if (!HWY_DYNAMIC_DISPATCH(FactorRows)(this, begin, end)) {
      return absl::AbortedError("the stiffness matrix is singular");
    }
  }
  return absl::OkStatus();
}

void Skyline::Solve(Eigen::Matrix4Xd* vector) const {
  HWY_DYNAMIC_DISPATCH(SolveFactored)(this, vector->data());
}

}  // namespace slinky
#endif  // HWY_ONCE
