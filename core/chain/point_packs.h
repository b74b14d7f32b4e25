// What PointContacts does with the laws of its points, in SIMD.
#ifndef SLINKY_CORE_CHAIN_POINT_PACKS_H_
#define SLINKY_CORE_CHAIN_POINT_PACKS_H_

#include <cstddef>
#include <span>

#include "core/chain/contact_laws.h"
#include "core/chain/contact_set.h"

namespace slinky::chain {

// Vectors are along two tangents and the normal. A lane of zeros has no contact.
struct PointPack {
  static constexpr int kNormal = 2;

  // The slip and gap without contact, and what the last solve added to them.
  Pack free[3];
  Pack motion[3];
  Pack force[3];
  Pack start_gap;  // At most the reach.
  Pack mobility;
  Pack coefficient;
  Tangents tangents;
  Frictions friction;
  LinearLaws laws;
};

// Takes up friction's memory, with the last step's normal forces in `force`.
void BeginPoints(std::span<PointPack> packs);
// These do what ContactSet's members of the same names do. There are `count` points.
void LinearizePoints(const Barrier& barrier, const StepRings& rings, std::span<PointPack> packs);
bool UpdatePoints(const Barrier& barrier, const StepRings& rings, int iteration, size_t count,
                  std::span<PointPack> packs);
// Leaves friction's memory for the next step.
void FinishPoints(const Barrier& barrier, std::span<PointPack> packs);

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_POINT_PACKS_H_
