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
