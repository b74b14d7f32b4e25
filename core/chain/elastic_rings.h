// The elastic forces on a chain of rings, and their derivatives. ring_bonds.h has the conventions.
#ifndef SLINKY_CORE_CHAIN_ELASTIC_RINGS_H_
#define SLINKY_CORE_CHAIN_ELASTIC_RINGS_H_

#include <array>
#include <cstddef>
#include <span>

#include "core/chain/columns.h"
#include "core/chain/ring_bonds.h"

namespace slinky::chain {

// How the wire ends, which decides the bond beside an end ring.
struct RingEnd {
  // Whether a clamp holds the outer half turn. A pin leaves it free.
  bool clamped = false;
  // The pitch in m at which the clamp holds it: that of `start.span`, or the one at rest.
  double grip_pitch = 0;

  bool operator==(const RingEnd&) const = default;
};
using RingEnds = std::array<RingEnd, 2>;

// An energy for each bond, as a function of its strains: all that a chain of rings knows of a
// network. It includes pre-tension, and is 0 at the free pitch. It serves chains of any length, and
// its methods allocate only when they meet a longer one. What it writes in the ghosts' rows means
// nothing.
class RingElasticity {
 public:
  virtual ~RingElasticity() = default;

  // Gives the chain's energy in J, and overwrites `stresses` with its derivatives by the strains.
  virtual double Stress(const Sixes& strains, const RingEnds& ends, Sixes* stresses) = 0;

  // Overwrites `stress_rates` with the energy's Hessian times `rates`.
  virtual void StressRates(const Sixes& strains, const RingEnds& ends, const Sixes& rates,
                           Sixes* stress_rates) = 0;
};

// Only the constructor allocates.
class ElasticRings {
 public:
  // `elasticity` must outlive the chain. Both ends are free at first.
  ElasticRings(RingElasticity* elasticity, size_t rings);

  // A chain of another length, with the same law and ends.
  ElasticRings Resized(size_t rings) const;

  // Takes effect at the next evaluation.
  void SetEnds(const RingEnds& ends) { ends_ = ends; }
  const RingEnds& ends() const { return ends_; }

  // All that follows is about the poses last given here.
  void Evaluate(const RingPoses& poses);
  // The same for strains that are already in mutable_bonds().
  void EvaluateMeasured();

  const RingBonds& bonds() const { return bonds_; }
  RingBonds* mutable_bonds() { return &bonds_; }
  const Sixes& forces() const { return forces_; }
  const Sixes& stresses() const { return stresses_; }
  double Energy() const { return energy_; }

  // Overwrites `force_rates` with how fast the forces change when the rings move at `motions`.
  void ForceRates(const Sixes& motions, Sixes* force_rates);

  // Overwrites `gradient` with that of weights · forces by the rings' motions.
  void PullBack(const Sixes& weights, Sixes* gradient);

  // The rates of the strains under the motions or weights that were last given to those two.
  const Sixes& strain_rates() const { return rates_; }

  // As blocks.h lays them out. Rotations do not commute, so a ring's own block is symmetric only
  // where the torque on it is 0.
  void Stiffness(std::span<double> blocks);

  // Lets the derivatives also count a stress that is constant in the bond's own frame.
  void AddStress(size_t bond, const std::array<double, 6>& stress);

 private:
  RingElasticity* elasticity_;
  RingEnds ends_;
  RingBonds bonds_;
  Sixes stresses_;
  Sixes forces_;
  double energy_ = 0;
  bool stress_added_ = false;

  Sixes rates_;
  Sixes stress_rates_;
  Sixes scratch_;
  Sixes total_forces_;  // With the added stresses.
  Sixes probe_;
  Sixes response_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_ELASTIC_RINGS_H_
