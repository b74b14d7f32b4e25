// Runs DER for tests. Each function throws if the engine fails.
#ifndef SLINKY_TESTS_CORE_ROD_RUN_H_
#define SLINKY_TESTS_CORE_ROD_RUN_H_

#include <memory>
#include <vector>

#include "core/engine/engine.h"

namespace slinky::testing {

std::unique_ptr<Engine> StartDer(const Scenario& scenario);

// Advances to `time`, and observes with nodes.
Frame FrameAt(Engine& engine, double time);

struct DerRun {
  std::vector<Frame> frames;
  RunSummary summary;
};
DerRun RunDer(const Scenario& scenario);

// The first frame of a static start, with stresses.
Frame Equilibrium(Scenario scenario);

// Evenly spaced points.
Polyline Line(const Vec3& from, const Vec3& to, int edges);

// A weightless rod of round plastic wire, at 1 GPa and 1,000 kg/m³.
Scenario PlasticRod(Polyline line, double radius);

// A weightless spring of round steel wire, clamped at its first end; and the handbook's G d⁴ / 8 D³
// N for it, in N/m.
Scenario SteelSpring(int cycles, double radius, double pitch, double diameter);
double HandbookRate(const Scenario& spring);

// From the first bar to the last, along x.
double Length(const Frame& frame);

// A round, weightless rod of 1 m along x, with E I = 1 N·m² and 1 kg/m. Its first end is clamped,
// and the middle of the held edge is the origin.
Scenario UnitBeam(int edges);

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_CORE_ROD_RUN_H_
