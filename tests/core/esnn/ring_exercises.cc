#include "tests/core/esnn/ring_exercises.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>

#include "core/scenario/properties.h"
#include "core/text/decode.h"
#include "tests/support/paths.h"

namespace slinky::testing {
namespace {

// Its modulus lets an axial wave pass 150 turns a second, as in a toy.
Scenario Wire(const Section& section, double poisson_ratio, double pitch_in_radii) {
  constexpr double kRadius = 0.03, kRate = 150;
  Scenario scenario = {
      .body =
          Helix{.radius = kRadius, .pitch = std::max(section.thickness, pitch_in_radii * kRadius)},
      .section = section,
      .material = {.youngs_modulus = 1, .poisson_ratio = poisson_ratio, .density = 7850},
      .contact = false,
      .duration = 2,
      .frame_interval = 0.05,
      .der = {.nodes_per_cycle = 32}};
  const TurnProperties turn = TurnOf(*scenario.helix(), section, scenario.material);
  scenario.material.youngs_modulus = kRate * kRate * turn.mass / turn.axial_stiffness;
  return scenario;
}

// The first clamp swings smoothly to `pose` and back, once a second. With an `opening` (m a turn),
// a second clamp holds the other end.
Scenario Driven(Scenario scenario, int cycles, std::optional<double> opening, const Vec3& gravity,
                const Pose& pose) {
  scenario.helix()->cycles = cycles;
  scenario.gravity = gravity;
  Clamp& clamp = scenario.ends[kFirstEnd].clamp.emplace();
  for (int n = 1; n <= 200; ++n) {
    Keyframe& key = clamp.keyframes.emplace_back(Keyframe{0.01 * n});
    const double share = std::pow(std::sin(std::numbers::pi * key.time), 2);
    for (int k = 0; k < 3; ++k) {
      key.pose.translation[k] = share * pose.translation[k];
      key.pose.rotation[k] = share * pose.rotation[k];
    }
  }
  if (opening) {
    scenario.ends[kLastEnd].clamp.emplace();
    scenario.start.span = (cycles - 1) * (*scenario.helix()->pitch + *opening);
  }
  return scenario;
}

double Distance(const Vec3& a, const Vec3& b) {
  return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

}  // namespace

std::shared_ptr<const EsnnModel> UniversalModel() {
  const auto path = SourcePath("server/models/bundled/universal.slinky-model");
  return EsnnModel::Parse(text::ReadFile(path, kMaxModelBytes).value()).value();
}

std::vector<Exercise> Exercises() {
  const Exercise wires[] = {{"flat", Wire({.width = 2.4e-3, .thickness = 7e-4}, 0.3, 0)},
                            {"round", Wire({Shape::kCircle, 1e-3, 1e-3}, 0.4, 0.25)},
                            {"tall", Wire({.width = 6e-4, .thickness = 1e-3}, 0.25, 0.6)}};
  std::vector<Exercise> all;
  for (const auto& [name, wire] : wires) {
    all.push_back({name + " shaken", Driven(wire, 60, 0.005, {0, -9.8, 0}, {{0, 0.06, 0.12}})});
    all.push_back(
        {name + " hung", Driven(wire, 40, {}, {9.8, 0, 0}, {{0, 0.1, 0.05}, {0, 0.3, 0}})});
    all.push_back({name + " twisted", Driven(wire, 45, 0.01, {0, 7, -7}, {{}, {3, 0, 0.3}})});
    all.push_back({name + " short",
                   Driven(wire, 16, 0.008, {0, -9.8, 0}, {{0.03, 0.04, -0.05}, {0.8, 0.3, 0.4}})});
  }
  return all;
}

Motion MotionOf(Engine& engine, const Scenario& scenario) {
  if (!engine.Start(NeverStop).ok()) return {};
  Motion motion;
  Frame frame;
  for (int64_t n = 0; n < FrameCount(scenario); ++n) {
    if (!engine.AdvanceTo(FrameTime(scenario, n), NeverStop).ok()) return {};
    engine.Observe({}, &frame);
    std::vector<Vec3>& centres = motion.emplace_back();
    for (const Ring& ring : frame.rings) centres.push_back(ring.position);
  }
  return motion;
}

double ErrorOf(const Motion& got, const Motion& want) {
  if (got.empty() || got.size() != want.size()) return INFINITY;
  double squares = 0, count = 0, reach = 0;
  for (size_t n = 0; n < want.size(); ++n) {
    for (size_t i = 0; i < want[n].size(); ++i, ++count) {
      squares += std::pow(Distance(got[n][i], want[n][i]), 2);
      reach = std::max(reach, Distance(want[n][i], want[0][i]));
    }
  }
  return std::sqrt(squares / count) / reach;
}

}  // namespace slinky::testing
