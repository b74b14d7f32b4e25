// The space of a chain in 3D: each turn is a rigid ring. bars.h explains the members of a space,
// and ring_bonds.h the poses and forces.
//
// A ring's inertia is I (2, 1, 1), where I is that about a diameter. Its "velocities" are that of
// its centre, and its spin w: its angular momentum over I, in the world's axes. A torque then
// changes w as a force changes v, and between kicks w is constant. With the ring's axis x, the
// angular velocity is ω = w - (w·x) x / 2.
#ifndef SLINKY_CORE_CHAIN_RINGS_H_
#define SLINKY_CORE_CHAIN_RINGS_H_

#include <array>
#include <cstddef>
#include <span>

#include "core/base/archive.h"
#include "core/chain/elastic_rings.h"
#include "core/chain/motion.h"
#include "core/chain/ring_bonds.h"
#include "core/chain/wire_loads.h"
#include "core/numerics/term.h"
#include "core/scenario/scenario.h"

namespace slinky::chain {

class RingBarrier;
class RingContact;

// A history for each of RingContact's sets of contacts.
struct RingContactHistory {
  explicit RingContactHistory(size_t /*bonds*/) {}

  void Clear() {
    for (TermHistory& set : sets) set.clear();
  }
  bool operator==(const RingContactHistory&) const = default;

  std::array<TermHistory, 2> sets;
};

inline void Put(const RingContactHistory& history, ArchiveWriter* archive) {
  for (const TermHistory& set : history.sets) archive->PutVector(set);
}
inline void Get(ArchiveReader* archive, RingContactHistory* history) {
  for (TermHistory& set : history->sets) archive->GetVector(&set);
}

struct Rings {
  static constexpr int kDofs = 6;
  static constexpr int kTranslations = 3;
  static constexpr std::array<int, kDofs> kComponents = {0, 1, 2, 3, 4, 5};
  static constexpr int kCoordinates = 7;
  // At π a bond would be taken the other way round, unseen.
  static constexpr double kGreatestAngle = 2.8;

  static constexpr bool kPartsDistantTurns = true;

  using Poses = RingPoses;
  using Vectors = Sixes;
  using Bonds = RingBonds;
  using Law = RingElasticity;
  using Elastic = ElasticRings;
  using BarrierLaw = RingBarrier;
  using Contact = RingContact;
  using ContactHistory = RingContactHistory;

  // A ring's law has the pre-tension in it.
  static Elastic MakeElastic(Law* law, size_t bodies, double /*pretension*/) {
    return {law, bodies};
  }

  static void SetEnds(const RingEnds& ends, Elastic* elastic) { elastic->SetEnds(ends); }

  // The exact motion of a free symmetric top: Q ← exp(h w) Q exp(-h (w·x) eₓ / 2).
  static void Drift(const Poses& from, double duration, const Vectors& velocities, Poses* to);
  // Q ← exp(share × rotation) Q.
  static void Move(const Poses& from, double share, const Vectors& motion, Poses* to);

  static void CoordinateRates(const Poses& poses, const Vectors& velocities,
                              std::span<double> rates);
  static void Normalize(Poses* poses);

  static void Lay(size_t body, const PlainStrain& strain, Poses* poses);
  static void Turn(const std::array<double, kCoordinates>& origin, const Vec3& rotation,
                   size_t body, Poses* poses);
  static Vec3 Spin(const Poses& poses, const Vec3& rotation, const Vec3& rate, size_t body);

  // v and ω.
  static std::array<double, kDofs> Motion(const Poses& poses, const Vectors& velocities,
                                          size_t body);
  static std::array<double, kDofs> Way(const Poses& from, const Poses& to, size_t body);
  // Σ weights × vectors × (v, ω), or without the weights if they are null.
  static double Power(const Vectors* weights, const Vectors& vectors, const Poses& poses,
                      const Vectors& velocities);

  static double Heading(const Poses& poses, size_t body, double near);
  static Vec3 ToWorld(const Bonds& bonds, size_t bond, const Vec3& local);

  // To first order in the bond's rotation, its stresses are its force and moment.
  static BondLoad LoadOf(const Elastic& elastic, size_t bond) {
    const auto [x, y, z, twist, bend_y, bend_z] = elastic.stresses().Row(bond);
    return {elastic.bonds().strain[ring::kStretch][bond],
            {{x, y, z}, {twist, bend_y, bend_z}},
            elastic.bonds().strain[ring::kTwist][bond]};
  }

  static std::array<double, kDofs * kDofs> OwnAxes(const Poses& poses, size_t body);
  static double OwnMass(int k, double mass, double inertia) {
    return k < kTranslations ? mass : k == kTranslations ? 2 * inertia : inertia;
  }
  // From ω h = √3 on, three waves can resonate with the step, and a ring's stiffness varies enough
  // with its strains for that to heat the chain within a hundred steps.
  static constexpr double kShareOfStableStep = 0.83;
  // A ring model is close to its closed form, whose stiffness changes slowly with each strain.
  static constexpr std::array<int, 4> kStabilityGrid = {3, 2, 2, 2};
};

// Between a row of the columns and a frame's ring. A quaternion need not have unit length.
Ring RingAt(const RingPoses& poses, const Sixes& velocities, size_t ring);
void SetRing(const Ring& given, size_t ring, RingPoses* poses, Sixes* velocities);

// The gaps between neighbouring rings, in the terms of RimBarrier: for each bond the gap g between
// the centres, the two components of the wedge 2R sin(|κ| / 2) κ / |κ|, and the least gap.
struct RimGaps {
  static constexpr int kCentre = 0, kWedgeY = 1, kWedgeZ = 2, kLeast = 3;

  explicit RimGaps(size_t rings) : values(rings + 1) {}

  // g = ξ - wall - wall_by_twist × τ. Returns the least gap of all; a ghost's is infinite.
  double Measure(const RingBonds& bonds, double radius, double wall, double wall_by_twist);

  Columns<4> values;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_RINGS_H_
