// The planar chain's space: each turn is a bar with the coordinates x, y and alpha.
//
// The chain's model, steppers and static solver are templates over such a space. This is all that
// they know of it.
#ifndef SLINKY_CORE_CHAIN_BARS_H_
#define SLINKY_CORE_CHAIN_BARS_H_

#include <array>
#include <cstddef>
#include <numbers>
#include <span>

#include "core/chain/bonds.h"
#include "core/chain/columns.h"
#include "core/chain/elastic_chain.h"
#include "core/chain/elastic_rings.h"
#include "core/chain/elasticity.h"
#include "core/chain/motion.h"
#include "core/chain/wire_loads.h"
#include "core/scenario/scenario.h"

namespace slinky::chain {

class TipBarrier;
class TipContact;

struct Bars {
  // A body's degrees of freedom: first its translations, then its rotations.
  static constexpr int kDofs = 3;
  static constexpr int kTranslations = 2;
  // Which of the six components of a wrench in 3D, force and then torque, each of them is.
  static constexpr std::array<int, kDofs> kComponents = {0, 1, 5};
  static constexpr int kCoordinates = 3;
  // The most that neighbours may be turned against each other, in rad.
  static constexpr double kGreatestAngle = std::numbers::pi;

  static constexpr bool kPartsDistantTurns = false;

  using Poses = Columns<kCoordinates>;
  // Velocities, forces or small motions.
  using Vectors = Columns<kDofs>;
  using Bonds = chain::Bonds;
  using Law = Elasticity;
  using Elastic = ElasticChain;
  using BarrierLaw = TipBarrier;
  using Contact = TipContact;
  // What one step's contact solve leaves to the next.
  using ContactHistory = Columns<2>;

  static Elastic MakeElastic(Law* law, size_t bodies, double pretension) {
    return {law, bodies, pretension};
  }

  // The planar laws are the same whatever holds the ends.
  static void SetEnds(const RingEnds&, Elastic*) {}

  // Free flight for `duration` seconds. `to` may be `from`.
  static void Drift(const Poses& from, double duration, const Vectors& velocities, Poses* to) {
    AddScaled(from, duration, velocities, to);
  }
  // Moves by share × `motion`, as in a line search.
  static void Move(const Poses& from, double share, const Vectors& motion, Poses* to) {
    AddScaled(from, share, motion, to);
  }

  // The rates of the coordinates, as rows [body][coordinate].
  static void CoordinateRates(const Poses&, const Vectors& velocities, std::span<double> rates) {
    velocities.WriteRows(rates);
  }
  // Makes valid poses of coordinates that an ODE solver has combined linearly.
  static void Normalize(Poses*) {}

  // Lays body 0 at the origin with its axis along x, or a later one at `strain` from the one
  // before.
  static void Lay(size_t body, const PlainStrain& strain, Poses* poses);

  // Gives a body the orientation of `origin`, turned by a rotation vector.
  static void Turn(const std::array<double, kCoordinates>& origin, const Vec3& rotation,
                   size_t body, Poses* poses) {
    (*poses)[kAlpha][body] = origin[kAlpha] + rotation[2];
  }
  // The rotational velocities at which such a rotation vector changes by `rate`.
  static std::array<double, 1> Spin(const Poses&, const Vec3& /*rotation*/, const Vec3& rate,
                                    size_t /*body*/) {
    return {rate[2]};
  }

  // A body's velocity and angular velocity.
  static std::array<double, kDofs> Motion(const Poses&, const Vectors& velocities, size_t body) {
    return velocities.Row(body);
  }
  // The steady velocities that would take a body from one pose to a nearby one in unit time.
  static std::array<double, kDofs> Way(const Poses& from, const Poses& to, size_t body) {
    return {to[kX][body] - from[kX][body], to[kY][body] - from[kY][body],
            to[kAlpha][body] - from[kAlpha][body]};
  }
  // Σ weights × vectors × Motion, or without the weights if they are null.
  static double Power(const Vectors* weights, const Vectors& vectors, const Poses&,
                      const Vectors& velocities) {
    return Dot(weights, vectors, velocities);
  }
  // The angle of a body's axis about z, plus the whole turns that bring it nearest to `near`.
  static double Heading(const Poses& poses, size_t body, double /*near*/) {
    return poses[kAlpha][body];
  }
  // A vector that is given in a bond's halfway frame.
  static Vec3 ToWorld(const Bonds& bonds, size_t bond, const Vec3& local) {
    const double cosine = bonds.axis[kX][bond], sine = bonds.axis[kY][bond];
    return {cosine * local[0] - sine * local[1], sine * local[0] + cosine * local[1], local[2]};
  }

  static BondLoad LoadOf(const Elastic& elastic, size_t bond) {
    const Triples& stress = elastic.stresses().left;
    return {elastic.bonds().strain[kStretch][bond],
            {{stress[kStretch][bond], stress[kShear][bond], 0}, {0, 0, stress[kBend][bond]}}};
  }

  // Row k is the body's own k-th direction of motion, in the world's degrees of freedom.
  static std::array<double, kDofs * kDofs> OwnAxes(const Poses& poses, size_t body);
  // The mass in that direction, given the inertia about a diameter.
  static double OwnMass(int k, double mass, double inertia) { return k == kAlpha ? inertia : mass; }
  // The margin covers strains between the grid's points, and chains that are not uniform.
  static constexpr double kShareOfStableStep = 0.9;
  // How many stretches, shears, bends and twists are tried to find a stable step.
  static constexpr std::array<int, 4> kStabilityGrid = {6, 3, 3, 1};
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_BARS_H_
