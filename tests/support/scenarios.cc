#include "tests/support/scenarios.h"

namespace slinky::testing {

Scenario PaperSlinky(int cycles) {
  Scenario scenario;
  scenario.body = Helix{.cycles = cycles, .radius = 0.033};
  scenario.section = {
      .width = 0.002, .thickness = 0.000677632, .torsion_constant = TorsionConstant::kPolar};
  scenario.material = {.youngs_modulus = 69e9, .poisson_ratio = 0.5, .density = 9000};
  scenario.contact = false;
  scenario.frame_interval = 0.05;
  return scenario;
}

Scenario Sagging(int cycles, double span) {
  Scenario scenario = PaperSlinky(cycles);
  scenario.ends = {End{.clamp = Clamp{}}, End{.clamp = Clamp{}}};
  scenario.start.span = span;
  scenario.duration = 2.5;
  return scenario;
}

Scenario Hanging(int cycles) {
  Scenario scenario = PaperSlinky(cycles);
  scenario.ends[kFirstEnd].clamp = Clamp{};
  scenario.gravity = {9.8, 0, 0};
  scenario.duration = 2.5;
  return scenario;
}

Scenario FilmedDrop() {
  Scenario scenario;
  scenario.body = Helix{.cycles = 86, .radius = 0.034, .pretension = 0.246};
  scenario.section = {.width = 0.002216, .thickness = 0.000674};
  scenario.material = {.youngs_modulus = 205e9, .poisson_ratio = 0.29, .density = 7850};
  scenario.gravity = {9.8, 0, 0};
  scenario.ends[kFirstEnd].clamp = Clamp{.release_at = 0};
  scenario.start.equilibrium = true;
  scenario.duration = 0.32;
  scenario.frame_interval = 0.001;
  return scenario;
}

}  // namespace slinky::testing
