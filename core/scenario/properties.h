// What follows from a valid scenario in closed form.
#ifndef SLINKY_CORE_SCENARIO_PROPERTIES_H_
#define SLINKY_CORE_SCENARIO_PROPERTIES_H_

#include <cstdint>

#include "core/numerics/barrier.h"
#include "core/scenario/scenario.h"

namespace slinky {

// The wire's stiffness and inertia, for each metre of it.
struct WireProperties {
  double stretching;        // EA in N.
  double bending_in_width;  // EI in N·m², curving towards the width: a Slinky's own plane.
  double bending_in_thickness;
  double twisting;       // GJ in N·m².
  double mass;           // kg/m.
  double twist_inertia;  // kg·m.
};
WireProperties WireOf(const Section& section, const Material& material);

// One turn of a Slinky, by the theory of close-coiled springs.
struct TurnProperties {
  double pitch;  // At rest, in m.
  // Where the turn would rest if pre-tension were not held up by contact; it can be negative.
  double free_pitch;
  double mass;               // kg.
  double inertia;            // About a diameter, in kg·m².
  double axial_stiffness;    // N/m.
  double shear_stiffness;    // N/m.
  double bending_stiffness;  // N·m/rad.
};
TurnProperties TurnOf(const Helix& helix, const Section& section, const Material& material);

// The scenario's barrier, with the defaults filled in.
Barrier BarrierOf(const Scenario& scenario);

// Frames fall at multiples of the interval, and the last at the duration.
int64_t FrameCount(const Scenario& scenario);
double FrameTime(const Scenario& scenario, int64_t index);

// What `der.nodes_per_cycle` is when a user leaves it out.
int DefaultNodesPerCycle(const Scenario& scenario);

// Nodes of DER's centre line.
int64_t NodeCount(const Scenario& scenario);

// The angular frequency of the body's slowest elastic mode when one end is held, roughly, in 1/s.
double SlowestFrequency(const Scenario& scenario);

// DER's longest step in s: the one asked for, or one that resolves the body's motion.
double DerTimeStep(const Scenario& scenario);

}  // namespace slinky

#endif  // SLINKY_CORE_SCENARIO_PROPERTIES_H_
