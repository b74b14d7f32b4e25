// Calms a bouncing Slinky by moving its top, as a robot that holds it might.
//
// The controller reads only the force on the clamp. It moves the clamp as a dashpot with the
// spring's own impedance would give way, so a wave that reaches the top is not reflected.
//
//   slinky-controller [der|esnn]     uses $SLINKY_SERVER, or else your private server
#include <algorithm>
#include <cstdio>
#include <string>

#include "client/cpp/client.h"
#include "client/cpp/scenario_file.h"
#include "core/status_macros.h"

namespace {

namespace v1 = slinky::v1;
using slinky::client::Session;

constexpr char kScenario[] = R"(
slinky: {cycles: 40, radius: 33 mm}
section:
  rectangle: {width: 2 mm, thickness: 0.677632 mm}
  torsion_constant: polar
material: {youngs_modulus: 69 GPa, poisson_ratio: 0.5, density: 9000}
first_end: {clamp: {}}
gravity: [9.8, 0, 0]
start: {equilibrium: true}
loads: [{force: [0.1 N, 0, 0], from: 0.1 s, until: 0.3 s}]  # A tug at the bottom.
contact: false
)";

// √(stiffness × mass) of one turn, in N·s/m.
constexpr double kImpedance = 0.35;
constexpr double kPeriod = 0.004;  // Of the control loop, in s.
constexpr int kSteps = 750;

// Gives the greatest kinetic energy in the last third of the run, in J.
absl::StatusOr<double> Bounce(Session& session, bool controlled) {
  SLINKY_RETURN_IF_ERROR(session.Reset());
  const auto pull = [&] { return -session.frame().first_reaction().force(0); };
  const double weight = pull();
  double top = 0;
  double energy = 0;
  for (int i = 0; i < kSteps; ++i) {
    if (controlled) top += kPeriod * (pull() - weight) / kImpedance;
    v1::Step step;
    step.set_duration(kPeriod);
    for (const double x : {top, 0.0, 0.0}) step.mutable_first_clamp()->add_translation(x);
    SLINKY_RETURN_IF_ERROR(session.Step(step));
    if (3 * i >= 2 * kSteps) energy = std::max(energy, session.frame().energies().kinetic());
  }
  return energy;
}

absl::Status Run(v1::Engine engine) {
  SLINKY_ASSIGN_OR_RETURN(const auto client, slinky::client::Client::Connect());
  SLINKY_ASSIGN_OR_RETURN(const auto file, slinky::client::ScenarioFile::Parse(kScenario, "text"));
  v1::Simulation simulation;
  *simulation.mutable_scenario() = file.scenario();
  simulation.set_engine(engine);
  SLINKY_ASSIGN_OR_RETURN(Session session, client.OpenSession(simulation));
  SLINKY_ASSIGN_OR_RETURN(const double held, Bounce(session, false));
  SLINKY_ASSIGN_OR_RETURN(const double calmed, Bounce(session, true));
  std::printf("Kinetic energy two seconds after a tug\n");
  std::printf("  top held still: %.3g mJ\n  top controlled: %.3g mJ\n", 1e3 * held, 1e3 * calmed);
  return absl::OkStatus();
}

}  // namespace

int main(int argc, char** argv) {
  const std::string engine = argc > 1 ? argv[1] : "esnn";
  if (argc > 2 || (engine != "der" && engine != "esnn")) {
    std::fprintf(stderr, "Usage: %s [der|esnn]\n", argv[0]);
    return 2;
  }
  const absl::Status status = Run(engine == "der" ? v1::ENGINE_DER : v1::ENGINE_ESNN);
  if (!status.ok()) std::fprintf(stderr, "%s\n", status.ToString().c_str());
  return status.ok() ? 0 : 1;
}
