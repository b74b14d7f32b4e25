// What follows from a valid scenario in closed form.
#ifndef SLINKY_CORE_SCENARIO_PROPERTIES_H_
#define SLINKY_CORE_SCENARIO_PROPERTIES_H_

#include <cstdint>
#include <string>

#include "core/contact/barrier.h"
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

// What a section carries, in its own axes. Forces are in N and moments in N·m.
struct SectionLoad {
  double tension = 0;
  double torsion = 0;
  double bending_in_width = 0;  // The moment that curves the wire towards its width.
  double bending_in_thickness = 0;
};

// The greatest stresses over a section in Pa, as in a straight bar: without Wahl's factor for the
// wire's curvature, or the shear of a transverse force.
struct SectionStress {
  double von_mises = 0;
  double shear = 0;
};
SectionStress StressOf(const Section& section, const SectionLoad& load);

// The least rotation that takes x to the helix's axis; a half turn about z for -x.
Quaternion PlacementOf(const Helix& helix);

// Where the wire at turn coordinate `s` lies in the world, if the helix has this pitch.
Vec3 HelixPoint(const Helix& helix, double pitch, double s);

// The point about which an obstacle's keyframes turn it.
Vec3 PivotOf(const Obstacle& obstacle);

// "first_end", or with the support's name, as in "last_end.slider".
std::string EndPath(int end);
std::string SupportPath(int end, Support support);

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

// Nodes of DER's centre line. A Slinky has ⌈turns × nodes_per_cycle⌉ equal edges.
int64_t NodeCount(const Scenario& scenario);

// The length of the wire at rest, in m.
double WireLength(const Scenario& scenario);

// The angular frequency of the body's slowest elastic mode when one end is held, roughly, in 1/s.
double SlowestFrequency(const Scenario& scenario);

// DER's longest step in s: the one asked for, or one that resolves the body's motion.
double DerTimeStep(const Scenario& scenario);

}  // namespace slinky

#endif  // SLINKY_CORE_SCENARIO_PROPERTIES_H_
