// 4-vectors and 4 × 4 blocks in registers, compiled once for each SIMD target.
#if defined(SLINKY_CORE_NUMERICS_QUAD_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SLINKY_CORE_NUMERICS_QUAD_INL_H_
#undef SLINKY_CORE_NUMERICS_QUAD_INL_H_
#else
#define SLINKY_CORE_NUMERICS_QUAD_INL_H_
#endif

#include <hwy/highway.h>

#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace slinky::HWY_NAMESPACE {

// Four lanes on every target, which Highway's own vectors cannot promise.
using Quad [[gnu::vector_size(32), gnu::aligned(8), gnu::may_alias]] = double;

HWY_INLINE const Quad& QuadAt(const double* entries) {
  return *reinterpret_cast<const Quad*>(entries);
}
HWY_INLINE Quad& QuadAt(double* entries) { return *reinterpret_cast<Quad*>(entries); }

// A block by its columns.
struct Tile {
  Quad c0, c1, c2, c3;

  static HWY_INLINE Tile Load(const double* block) {
    return {QuadAt(block), QuadAt(block + 4), QuadAt(block + 8), QuadAt(block + 12)};
  }

  HWY_INLINE void Store(double* block) const {
    QuadAt(block) = c0;
    QuadAt(block + 4) = c1;
    QuadAt(block + 8) = c2;
    QuadAt(block + 12) = c3;
  }

  // this += a bᵀ.
  HWY_INLINE void AddOuter(const Quad& a, const double* b) {
    c0 += a * b[0];
    c1 += a * b[1];
    c2 += a * b[2];
    c3 += a * b[3];
  }

  // this -= a bᵀ.
  HWY_INLINE void SubtractOuter(const Quad& a, const double* b) {
    c0 -= a * b[0];
    c1 -= a * b[1];
    c2 -= a * b[2];
    c3 -= a * b[3];
  }

  HWY_INLINE void Add(const Tile& other) {
    c0 += other.c0;
    c1 += other.c1;
    c2 += other.c2;
    c3 += other.c3;
  }

  // this -= a bᵀ. Two sums halve the chain of dependent operations.
  HWY_INLINE void SubtractProduct(const Tile& a, const double* b) {
    Tile other{};
    SubtractOuter(a.c0, b);
    other.SubtractOuter(a.c1, b + 4);
    SubtractOuter(a.c2, b + 8);
    other.SubtractOuter(a.c3, b + 12);
    Add(other);
  }

  // this × lowerᵀ, for a lower triangular block.
  HWY_INLINE Tile TimesLowerTransposed(const double* lower) const {
    return {c0 * lower[0], c0 * lower[1] + c1 * lower[5],
            c0 * lower[2] + c1 * lower[6] + c2 * lower[10],
            (c0 * lower[3] + c1 * lower[7]) + (c2 * lower[11] + c3 * lower[15])};
  }
};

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

}  // namespace slinky::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // SLINKY_CORE_NUMERICS_QUAD_INL_H_
