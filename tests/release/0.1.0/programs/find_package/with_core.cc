// Hangs a spring up and prints its length, with no server. value() ends the program on an error.
#include <iostream>

#include "core/rod/der_engine.h"

int main() {
  const slinky::Scenario scenario{.body = slinky::Helix{.cycles = 20, .radius = 0.033},
                                  .section = {.width = 0.002, .thickness = 0.0007},
                                  .material = {.youngs_modulus = 205e9, .density = 7850},
                                  .gravity = {9.8, 0, 0},
                                  .ends = {slinky::End{.clamp = slinky::Clamp{}}, slinky::End{}},
                                  .start = {.equilibrium = true}};
  const auto engine = slinky::CreateDerEngine(scenario).value();
  if (!engine->Start(slinky::NeverStop).ok()) return 1;
  slinky::Frame frame;
  engine->Observe({}, &frame);
  std::cout << frame.bars.back().x - frame.bars.front().x << " m\n";
}
