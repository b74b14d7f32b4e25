#include "core/numerics/skyline.h"

#include <algorithm>
#include <cstring>

#include "core/numerics/grow.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/numerics/skyline.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/numerics/quad-inl.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::HWY_NAMESPACE {

// The factor L is stored with each diagonal block inverted, so that solving divides nowhere.

// tile -= Σ a[k] b[k]ᵀ over [begin, end).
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
  for (int k = begin; k < end; ++k) tile.SubtractProduct(Tile::Load(a[k].entries), b[k].entries);
}

bool FactorRows(Skyline* matrix, int begin, int end) {
  for (int i = begin; i < end; ++i) {
    Skyline::Block* row = matrix->row(i);
    const int first = matrix->first_column(i);
    for (int j = first; j < i; ++j) {
      const Skyline::Block* above = matrix->row(j);
      Tile w = Tile::Load(row[j].entries);
      SubtractProducts(row, above, std::max(first, matrix->first_column(j)), j, w);
      w.TimesLowerTransposed(above[j].entries).Store(row[j].entries);
    }
    Tile diagonal = Tile::Load(row[i].entries);
    SubtractProducts(row, row, first, i, diagonal);
    if (!InvertFactor(diagonal, row[i].entries)) return false;
  }
  return true;
}

void AddSquareKernel(Skyline* matrix, std::span<const int> rows, const double* u) {
  for (size_t i = 0; i < rows.size(); ++i) {
    Skyline::Block* row = matrix->row(rows[i]);
    for (size_t j = 0; j < rows.size(); ++j) {
      if (rows[j] > rows[i]) continue;
      Tile tile = Tile::Load(row[rows[j]].entries);
      tile.AddOuter(QuadAt(u + 4 * i), u + 4 * j);
      tile.Store(row[rows[j]].entries);
    }
  }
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

HWY_EXPORT(AddSquareKernel);
HWY_EXPORT(FactorRows);
HWY_EXPORT(SolveFactored);

size_t Skyline::Size(std::span<const int> first_columns) {
  size_t size = 0;
  for (size_t i = 0; i < first_columns.size(); ++i) size += i - first_columns[i] + 1;
  return size;
}

bool Skyline::Reshape(std::span<const int> first_columns, const std::function<bool()>& stop) {
  first_.assign(first_columns.begin(), first_columns.end());
  band_width_ = -1;
  LayOut();
  return Clear(stop);
}

bool Skyline::ReshapeAsBand(int rows, int width, const std::function<bool()>& stop) {
  if (rows != this->rows() || width != band_width_) {
    first_.resize(rows);
    for (int i = 0; i < rows; ++i) first_[i] = std::max(i - width, 0);
    band_width_ = width;
    LayOut();
  }
  return Clear(stop);
}

void Skyline::LayOut() {
  origin_.resize(first_.size());
  size_ = 0;
  for (size_t i = 0; i < first_.size(); ++i) {
    origin_[i] = size_ - first_[i];
    size_ += i - first_[i] + 1;
  }
}

bool Skyline::Clear(const std::function<bool()>& stop) {
  const size_t used = std::min(size_, blocks_.size());
  for (size_t begin = 0; begin < used; begin += kBytesBetweenPolls / sizeof(Block)) {
    if (begin > 0 && stop && stop()) return false;
    std::memset(&blocks_[begin], 0, std::min(kBytesBetweenPolls, (used - begin) * sizeof(Block)));
  }
  return GrowTo(size_, stop, &blocks_);
}

void Skyline::AddSquare(std::span<const int> rows, const double* u) {
  HWY_DYNAMIC_DISPATCH(AddSquareKernel)(this, rows, u);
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
