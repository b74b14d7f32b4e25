#include "tests/core/rod/run.h"

#include <cmath>
#include <numbers>
#include <stdexcept>

#include "core/rod/der_engine.h"
#include "core/scenario/properties.h"

namespace slinky::testing {
namespace {

void Require(const absl::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

}  // namespace

std::unique_ptr<Engine> StartDer(const Scenario& scenario) {
  absl::StatusOr<std::unique_ptr<Engine>> engine = CreateDerEngine(scenario);
  Require(engine.status());
  Require((*engine)->Start(NeverStop));
  return *std::move(engine);
}

Frame FrameAt(Engine& engine, double time) {
  Require(engine.AdvanceTo(time, NeverStop));
  Frame frame;
  engine.Observe({.nodes = true}, &frame);
  return frame;
}

DerRun RunDer(const Scenario& scenario) {
  const std::unique_ptr<Engine> engine = StartDer(scenario);
  DerRun run;
  for (int64_t i = 0; i < FrameCount(scenario); ++i) {
    run.frames.push_back(FrameAt(*engine, FrameTime(scenario, i)));
  }
  run.summary = engine->summary();
  return run;
}

Frame Equilibrium(Scenario scenario) {
  scenario.start.equilibrium = true;
  Frame frame;
  StartDer(scenario)->Observe({.nodes = true, .stress = true}, &frame);
  return frame;
}

Polyline Line(const Vec3& from, const Vec3& to, int edges) {
  Polyline line;
  for (int i = 0; i <= edges; ++i) {
    Vec3& point = line.points.emplace_back();
    for (int k = 0; k < 3; ++k)
      point[k] = std::lerp(from[k], to[k], static_cast<double>(i) / edges);
  }
  return line;
}

Scenario PlasticRod(Polyline line, double radius) {
  return {.body = std::move(line),
          .section = {Shape::kCircle, 2 * radius, 2 * radius},
          .material = {.youngs_modulus = 1e9, .density = 1000},
          .gravity = {}};
}

Scenario SteelSpring(int cycles, double radius, double pitch, double diameter) {
  Scenario spring{.body = Helix{cycles, radius, pitch},
                  .section = {Shape::kCircle, diameter, diameter},
                  .material = {.youngs_modulus = 207e9, .density = 7850},
                  .gravity = {}};
  spring.ends[kFirstEnd].clamp = Clamp{};
  return spring;
}

// Each clamp takes half a turn out of action.
double HandbookRate(const Scenario& spring) {
  const Helix& helix = *spring.helix();
  return 207e9 / 2.6 * std::pow(spring.section.width, 4) /
         (64 * std::pow(helix.radius, 3) * (helix.turn_count() - 1));
}

double Length(const Frame& frame) { return frame.bars.back().x - frame.bars.front().x; }

Scenario UnitBeam(int edges) {
  constexpr double kRadius = 2e-3;
  constexpr double kArea = std::numbers::pi * kRadius * kRadius;
  Polyline line;
  for (int i = 0; i <= edges; ++i) line.points.push_back({(i - 0.5) / (edges - 0.5), 0, 0});
  Scenario scenario;
  scenario.body = line;
  scenario.section = {.shape = Shape::kCircle, .width = 2 * kRadius, .thickness = 2 * kRadius};
  scenario.material = {.youngs_modulus = 4 / (kArea * kRadius * kRadius), .density = 1 / kArea};
  scenario.gravity = {};
  scenario.ends[kFirstEnd].clamp = Clamp{};
  scenario.contact = false;
  return scenario;
}

}  // namespace slinky::testing
