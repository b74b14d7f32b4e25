// What RimContacts does with a pack of bonds, in SIMD. Lane i of pack p is the bond from ring
// 8p + i to the next.
#ifndef SLINKY_CORE_CHAIN_RIM_PACKS_H_
#define SLINKY_CORE_CHAIN_RIM_PACKS_H_

#include <cstddef>

#include "core/chain/contact_laws.h"
#include "core/chain/contact_set.h"
#include "core/chain/ring_barrier.h"

namespace slinky::chain {

// What all bonds share in a step.
struct RimStep {
  RimStep(const Model<Rings>& model, StepRings* step_rings)
      : law(model),
        friction(model.friction),
        stick_stiffness(model.barrier.stiffness),
        rings(*step_rings),
        start_gaps(model.bodies()),
        free_gaps(model.bodies()),
        end_gaps(model.bodies()) {}

  const RingBarrier law;
  const double friction;
  const double stick_stiffness;
  StepRings& rings;
  // Those of the start are needed only with a lead.
  RimGaps start_gaps, free_gaps, end_gaps;
};

struct RimPack {
  bool IsActive(size_t lane) const {
    return tangents[0].gap[lane] > 0 || tangents[1].gap[lane] > 0;
  }

  // The members up to `friction` go from step to step. Set them, and zero the rest, before Begin.
  //
  // Along the unit vector n, the gaps on the rim's two sides are g - n·wedge and g + n·wedge.
  Tangents tangents[2];
  Pack direction[2];
  // The normal force N, and its moment over the radius.
  Pack force[3];
  Frictions friction;

  Pack axes[3][3];  // Those of the start's halfway frame.
  Pack lever;       // How fast the wedge grows with the bend, in m.
  Pack mobility;    // Of one side's gap, in m/N.
  // The gap and wedge without contact, and with the last iterate's force.
  Pack free[3];
  Pack predicted[3];
  // The shear and twist over the step without contact.
  Pack free_sliding[3];
  // How far the twist moves each component of the slip, in m. The first normal force sets this for
  // the whole step.
  Pack twist_levers[3];
  Pack has_sliding;
  LinearLaws normal, sliding;
};

// Measures the bonds. With `meets`, it also takes tangents for those that newly come within reach.
void BeginRims(const RimStep& step, size_t pack, bool meets, RimPack* rims);

// These do for one pack what ContactSet's members of the same names do.
void LinearizeRims(const RimStep& step, size_t pack, RimPack* rims);
bool UpdateRims(const RimStep& step, size_t pack, int iteration, RimPack* rims);
bool VerifyRims(const RimStep& step, size_t pack, RimPack* rims);
// Leaves friction's memory for the next step, and returns the work of its forces in J.
double FinishRims(const RimStep& step, size_t pack, RimPack* rims);

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_RIM_PACKS_H_
