// Runs a scenario file on a server and prints the energy of each frame. value() ends the program on
// an error.
#include <iostream>

#include "client/cpp/client.h"
#include "client/cpp/scenario_file.h"

int main(int argc, char** argv) {
  slinky::v1::Simulation simulation;
  *simulation.mutable_scenario() =
      slinky::client::ScenarioFile::Load(argc > 1 ? argv[1] : "-").value().scenario();
  const auto client = slinky::client::Client::Connect().value();
  const auto job = client.Run(simulation, [](const slinky::v1::Frame& frame) {
    std::cout << frame.time() << " s: " << frame.energies().kinetic() << " J\n";
    return absl::OkStatus();
  });
  std::cerr << job.status() << "\n";
  return job.ok() ? 0 : 1;
}
