// 4-vectors and 4 × 4 blocks in registers, compiled once for each SIMD target.
#if defined(SLINKY_CORE_NUMERICS_QUAD_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SLINKY_CORE_NUMERICS_QUAD_INL_H_
#undef SLINKY_CORE_NUMERICS_QUAD_INL_H_
#else
#define SLINKY_CORE_NUMERICS_QUAD_INL_H_
#endif

#include <hwy/highway.h>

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
};

}  // namespace slinky::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // SLINKY_CORE_NUMERICS_QUAD_INL_H_
