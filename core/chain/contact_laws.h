// What the laws of contact and friction remember of a pack of contacts. contact_laws-inl.h works on
// these in SIMD.
#ifndef SLINKY_CORE_CHAIN_CONTACT_LAWS_H_
#define SLINKY_CORE_CHAIN_CONTACT_LAWS_H_

#include <Eigen/Core>
#include <cstddef>
#include <span>

#include "core/chain/barrier_tangent.h"
#include "core/chain/packs.h"

namespace slinky::chain {

inline Eigen::Vector3d VectorAt(const Pack (&packs)[3], size_t lane) {
  return {packs[0][lane], packs[1][lane], packs[2][lane]};
}

inline void SetVector(const Eigen::Vector3d& vector, size_t lane, Pack (&packs)[3]) {
  for (int k = 0; k < 3; ++k) packs[k][lane] = vector[k];
}

// The barrier's energy in J at the gaps, which lie in Columns. It is infinite if one is closed.
double BarrierEnergy(const Barrier& barrier, std::span<const double> gaps);

// force = offset - stiffness × motion, for three components of a contact's motion.
struct LinearLaws {
  Pack offset[3];
  Pack stiffness[6];  // Symmetric.
};

// A BarrierTangent in each lane.
struct Tangents {
  BarrierTangent At(size_t lane) const { return {gap[lane], force[lane], compliance[lane]}; }
  void Set(size_t lane, const BarrierTangent& tangent) {
    gap[lane] = tangent.gap;
    force[lane] = tangent.force;
    compliance[lane] = tangent.compliance;
  }

  Pack gap, force, compliance;
};

// Coulomb friction, linearized for Newton's method. All zeros stand for a contact without any.
//
// A contact that sticks is a stiff spring, whose force is carried from step to step, so it does not
// creep. With the step's slip s, the trial force is t = last force - stiffness × s. The force is t,
// or if that exceeds the limit μN, the limit along t: the return mapping of plasticity.
//
// Friction and normal forces depend on each other, and need not have a solution (Painlevé). So
// after a few iterations the law is frozen for the rest of the step: as the spring, or as a damper
// that gives the limit at the expected slip. Either can only remove energy.
//
// Slip has up to three components: two of sliding, and one of spinning about the normal.
struct Frictions {
  // What one step leaves to the next.
  struct Memory {
    Eigen::Vector3d force = Eigen::Vector3d::Zero();
    // |t| if it slips, and 0 if it sticks.
    double trial = 0;
  };

  // Goes before BeginFriction.
  void SetMemory(size_t lane, const Memory& memory) {
    SetVector(memory.force, lane, last_force);
    last_trial[lane] = memory.trial;
  }
  // Follows EndFriction.
  Memory MemoryAt(size_t lane) const { return {VectorAt(last_force, lane), last_trial[lane]}; }

  Pack last_force[3];
  Pack last_trial;
  // Of the last iterate.
  Pack slip[3];
  Pack direction[3];
  Pack limit;
  // The force over the trial force: 1 if it sticks, less if it slips, and 0 without friction.
  Pack share;
  Pack frozen;
  // Whether friction took part in the last solve.
  Pack applied;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_CONTACT_LAWS_H_
