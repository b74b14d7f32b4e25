// What stays constant while a chain moves. Any number of chains, on any threads, may share it.
#ifndef SLINKY_CORE_CHAIN_MODEL_H_
#define SLINKY_CORE_CHAIN_MODEL_H_

#include <cstddef>
#include <vector>

#include "core/chain/motion.h"
#include "core/chain/wire_loads.h"
#include "core/contact/barrier.h"
#include "core/scenario/drive.h"
#include "core/scenario/properties.h"
#include "core/scenario/scenario.h"

namespace slinky::chain {

// The longest step in s that keeps the axial waves of a coil accurate.
double AccurateStep(const TurnProperties& turn, int cycles);

template <class Space>
struct Model {
  // Requires a valid Slinky.
  explicit Model(const Scenario& scenario);

  size_t bodies() const { return mass.size(); }
  size_t EndBody(int end) const { return end == kFirstEnd ? 0 : bodies() - 1; }
  // The body on which a load acts.
  size_t BodyAt(double at) const;

  // Overwrites all but the guide and `until` with what acts in a step that ends at `end_time`.
  void ForcingAt(const Drive& drive, double end_time, Forcing<Space>* forcing) const;
  // Neither gravity nor loads, and both ends clamped.
  Forcing<Space> HeldAtBothEnds() const;

  CoilSection coil() const { return {radius, left_handed, section}; }

  double radius;
  bool left_handed;
  Section section;
  TurnProperties turn;
  double pretension;
  double damping;
  Vec3 gravity;
  // The barrier between two whole turns, and whether it acts between the chain's own.
  Barrier barrier;
  bool contact;
  // In s. A barrier acts on the gap that its contact is heading for in this time: see ContactStep.
  double impact_time;
  // Of the wire on itself.
  double friction;
  std::vector<Obstacle> obstacles;
  // For a rotation, the inertia about a diameter. An end mass is spread over its turn.
  typename Space::Vectors mass;
  typename Space::Vectors inverse_mass;
  typename Space::Vectors weight;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_MODEL_H_
