// The linear system of a ring step's contact: (masses + Σ Jᵀ K J) δ = Σ Jᵀ f₀.
#ifndef SLINKY_CORE_CHAIN_RING_SYSTEM_H_
#define SLINKY_CORE_CHAIN_RING_SYSTEM_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/chain/columns.h"
#include "core/chain/cyclic_reduction.h"
#include "core/chain/packs.h"
#include "core/chain/six.h"
#include "core/chain/skyline.h"

namespace slinky::chain {

// Three components of the motion at one contact, and a linear law for the forces that go with them.
struct ContactRows {
  static constexpr int kNoRing = -1;

  // The motion is on_first · δ(first) + on_second · δ(second): the rows of J. The first ring comes
  // before the second in the chain, or is kNoRing for an obstacle.
  std::array<Six, 3> on_first;
  std::array<Six, 3> on_second;
  int first = kNoRing;
  int second = 0;

  // force = offset - stiffness × motion, if it is active. The stiffness is symmetric.
  bool active = false;
  std::array<double, 3> offset{};
  std::array<std::array<double, 3>, 3> stiffness{};

  // Written by the solve, also if it is not active.
  std::array<double, 3> motion{};
};

// Of a pack of rings, in the world's axes. Both are symmetric.
struct Masses {
  Pack translation[6];
  Pack rotation[6];
};

// Linear laws between each ring of a pack and the next ring, in the world's axes. The motion is
// that of the second ring against the first, at the point halfway between their centres. The force
// and torque on the second ring there are offset - stiffness × motion.
struct BondLaws {
  Pack arm[3];  // From the first centre to that point.
  Pack offset[6];
  Pack stiffness[21];  // Symmetric.
};

// Neighbours and obstacles make the matrix block tridiagonal, which CyclicReduction solves. With
// contact between distant rings, Skyline does. Packs of rings on which no law acts cost nothing.
class RingSystem {
 public:
  explicit RingSystem(size_t rings);

  size_t packs() const { return masses_.size(); }
  // Set them before a solve. Lanes beyond the last ring need positive masses too.
  Masses& masses(size_t pack) { return masses_[pack]; }
  BondLaws& bond_laws(size_t pack) { return bond_laws_[pack]; }

  // Begins a matrix of the masses alone.
  void Clear();
  // Adds a pack's bond laws. Unless it `reaches_next`, that of its last lane must be zero.
  void AddBonds(size_t pack, bool reaches_next);
  // The rows must stay as they are until the solve, which writes their motion. It is fastest if
  // those of one pair of bodies follow each other.
  void Add(ContactRows* rows);
  bool empty() const { return empty_; }

  // Returns false if the matrix is not positive definite.
  bool Solve();

  // These are about the last solve. The motions are 0 in a pack that does not move.
  bool moves(size_t pack) const { return pack < packs() && moves_[pack]; }
  const Columns<6>& motions() const { return motions_; }
  // Overwrites `forces` with the masses times the motions.
  void GetForces(Columns<6>* forces) const;

 private:
  std::vector<Masses> masses_;
  std::vector<BondLaws> bond_laws_;
  std::vector<uint8_t> has_bonds_;
  std::vector<uint8_t> moves_;
  std::vector<ContactRows*> contacts_;
  bool empty_ = true;

  // The matrix has rows only for the packs that move. Each has its place in `rows_`.
  std::vector<int> places_;
  std::vector<BlockRows> rows_;
  std::vector<Coupling> couplings_;
  CyclicReduction reduction_;
  Skyline skyline_;
  Columns<6> motions_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_RING_SYSTEM_H_
