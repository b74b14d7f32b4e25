// Values of bars or bonds as a structure of arrays, laid out for SIMD.
#ifndef SLINKY_CORE_CHAIN_COLUMNS_H_
#define SLINKY_CORE_CHAIN_COLUMNS_H_

#include <algorithm>
#include <array>
#include <cstddef>
#include <new>
#include <span>
#include <vector>

namespace slinky::chain {

// The most lanes that any kernel takes at once.
inline constexpr size_t kMaxLanes = 16;

template <typename T>
struct CacheAligned {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};

  CacheAligned() = default;
  template <typename U>
  explicit CacheAligned(const CacheAligned<U>&) {}

  T* allocate(size_t count) { return static_cast<T*>(operator new(count * sizeof(T), kAlignment)); }
  void deallocate(T* values, size_t) { operator delete(values, kAlignment); }
  bool operator==(const CacheAligned&) const = default;
};

template <typename T>
using AlignedVector = std::vector<T, CacheAligned<T>>;

// `kCount` arrays of size() doubles, zero at first. Kernels have no remainder loops: they read and
// write up to a vector beyond either end of an array, where the values mean nothing.
template <int kCount>
class Columns {
 public:
  explicit Columns(size_t size)
      : size_(size),
        stride_((size / kMaxLanes + 1) * kMaxLanes + kMargin),
        values_(kMargin + kCount * stride_) {}

  size_t size() const { return size_; }
  // The values from the first column's start to the last one's end, with the padding between.
  size_t extent() const { return (kCount - 1) * stride_ + size_; }
  double* operator[](int column) { return values_.data() + kMargin + column * stride_; }
  const double* operator[](int column) const { return values_.data() + kMargin + column * stride_; }

  void Clear() { std::fill(values_.begin(), values_.end(), 0); }

  std::array<double, kCount> Row(size_t i) const {
    std::array<double, kCount> row;
    for (int k = 0; k < kCount; ++k) row[k] = (*this)[k][i];
    return row;
  }
  void SetRow(size_t i, const std::array<double, kCount>& row) {
    for (int k = 0; k < kCount; ++k) (*this)[k][i] = row[k];
  }

  // From and to [row][column].
  void ReadRows(std::span<const double> rows) {
    for (size_t i = 0; i < size_; ++i) {
      for (int k = 0; k < kCount; ++k) (*this)[k][i] = rows[kCount * i + k];
    }
  }
  void WriteRows(std::span<double> rows) const {
    for (size_t i = 0; i < size_; ++i) {
      for (int k = 0; k < kCount; ++k) rows[kCount * i + k] = (*this)[k][i];
    }
  }

  bool operator==(const Columns& other) const {
    for (int k = 0; k < kCount; ++k) {
      if (!std::ranges::equal(column(k), other.column(k))) return false;
    }
    return true;
  }

  std::span<double> column(int k) { return {(*this)[k], size_}; }
  std::span<const double> column(int k) const { return {(*this)[k], size_}; }

 private:
  // One cache line, so that every column stays aligned.
  static constexpr size_t kMargin = 8;

  size_t size_;
  size_t stride_;
  AlignedVector<double> values_;
};

// For bars: x, y and alpha, their rates, or the forces on them. For bonds: ξ, η and θ, or an
// energy's derivatives by them.
using Triples = Columns<3>;
inline constexpr int kX = 0, kY = 1, kAlpha = 2;
inline constexpr int kStretch = 0, kShear = 1, kBend = 2;

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_COLUMNS_H_
