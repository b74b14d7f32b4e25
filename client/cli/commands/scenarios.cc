// init and check.
#include <algorithm>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/substitute.h"
#include "client/cli/command.h"
#include "client/cli/json.h"
#include "client/cli/options.h"
#include "client/cli/terminal.h"
#include "core/status_macros.h"
#include "proto/files/output_file.h"

namespace slinky::cli {
namespace {

struct Preset {
  const char* name;
  const char* description;
  const char* body;
};

constexpr Preset kPresets[] = {
    {"paper", "The paper's Slinky with 40 turns, hung up and let go.",
     R"(slinky:
  cycles: 40
  radius: 33 mm             # From the axis to the middle of the wire.
  pretension: 0 N           # The force that it takes to open the stack.
section:
  rectangle: {width: 2 mm, thickness: 0.677632 mm}  # Or circle: {radius: 0.5 mm}.
  torsion_constant: polar   # As the paper fitted it. With handbook moduli: saint_venant.
material:
  youngs_modulus: 69 GPa
  poisson_ratio: 0.5
  density: 9000 kg/m^3)"},
    {"steel", "A steel Slinky of 215 g, hung up by one end and let go.",
     R"(slinky:
  cycles: 86
  radius: 34 mm             # From the axis to the middle of the wire.
  pretension: 0.246 N       # The force that it takes to open the stack.
section:
  rectangle: {width: 2.216 mm, thickness: 0.674 mm}  # Or circle: {radius: 0.5 mm}.
material:
  youngs_modulus: 205 GPa
  poisson_ratio: 0.29
  density: 7850 kg/m^3)"},
    {"plastic", "A polystyrene toy of typical size, 50 g, hung up by one end and let go.",
     R"(slinky:
  cycles: 39
  radius: 38 mm             # From the axis to the middle of the wire.
  pretension: 0.05 N        # The force that it takes to open the stack.
section:
  rectangle: {width: 3 mm, thickness: 1.7 mm}  # Or circle: {radius: 0.5 mm}.
material:
  youngs_modulus: 3 GPa
  poisson_ratio: 0.34
  density: 1050 kg/m^3)"},
};

constexpr char kTemplate[] = R"(# $0
#
# A number without a unit is in SI units. `slinky check FILE` checks the file.

$1

# The axis lies along x, from the first end to the last, so this gravity makes it hang.
# For one that lies level, give [0, -9.8, 0].
gravity: [9.8, 0, 0]

first_end:
  clamp: {}                 # With {release_at: 0.5 s} it lets go; with keyframes it moves.
last_end:
  free: {}                  # Or clamp: {}.
  # mass: 10 g

# Without a start, it begins in its rest shape.
# start:
#   span: 35 cm             # Stretched evenly to this length.
#   equilibrium: true       # At rest under gravity.

# loads:
#   - {at: 1, force: [0, 0.1 N, 0], from: 0.5 s, until: 0.6 s}

# obstacles:
#   - {plane: {point: [30 cm, 0, 0], normal: [-1, 0, 0]}, friction: 0.4}

contact: true               # Coils collide.
damping: 0.5 /s             # The force is -damping × mass × velocity.
duration: 2 s
frame_interval: 20 ms
)";

class Init : public Command {
  void Declare(Arguments& arguments) override {
    std::vector<std::string> names;
    for (const Preset& preset : kPresets) names.emplace_back(preset.name);
    arguments.Positional("FILE", "Where to write it. Default: standard output", &path_)
        .Required(false);
    arguments.Option("--preset", "NAME", "Which Slinky; by default the paper's", &preset_)
        .Choices(names);
    arguments.Flag("--force", "Replace a file that exists", &force_);
    arguments.Example("slinky init my.yaml --preset steel");
  }

  absl::Status Run(Context& /*context*/) override {
    if (std::error_code error;
        !force_ && path_ != "-" && std::filesystem::is_regular_file(path_, error)) {
      return absl::AlreadyExistsError(path_ + " exists; choose another name, or give --force");
    }
    const Preset& preset = *std::ranges::find(kPresets, preset_, &Preset::name);
    SLINKY_RETURN_IF_ERROR(
        files::WriteFile(path_, absl::Substitute(kTemplate, preset.description, preset.body)));
    if (path_ != "-")
      Note(absl::StrCat("Wrote ", path_, ". Try: slinky run ", path_, " -o run.svg"));
    return absl::OkStatus();
  }

  std::string path_ = "-";
  std::string preset_ = "paper";
  bool force_ = false;
};

std::string FormatBytes(int64_t bytes) {
  auto size = static_cast<double>(bytes);
  for (const char* unit : {"bytes", "kB", "MB", "GB"}) {
    if (size < 999.5) return absl::StrFormat("%.3g %s", size, unit);
    size /= 1000;
  }
  return absl::StrFormat("%.3g TB", size);
}

std::string Cost(const v1::CheckSimulationResponse& estimate) {
  std::string time = FormatSeconds(estimate.estimated_seconds());
  if (estimate.estimated_seconds_high() > estimate.estimated_seconds()) {
    time += " to " + FormatSeconds(estimate.estimated_seconds_high());
  }
  return absl::StrCat("roughly ", time, " of CPU time and ", FormatBytes(estimate.memory_bytes()),
                      " of memory", estimate.model().empty() ? "" : ", on ", estimate.model());
}

class Check : public Command {
  void Declare(Arguments& arguments) override {
    scenario_.Declare(arguments);
    engine_.Declare(arguments);
    arguments.Flag("--nodes", "Count on keeping DER's 3D centre line", &nodes_);
    arguments.Flag("--stress", "Count on keeping the stress along the wire", &stress_);
    arguments.Flag("--json", "Print the estimate as one JSON object", &json_);
    arguments.Flag("--print", "Print the scenario as it was understood, in SI units", &print_);
    arguments.Example("slinky check my.yaml --set duration=10min");
  }

  absl::Status Run(Context& context) override {
    if (json_ && print_) return absl::InvalidArgumentError("give --json or --print, not both");
    SLINKY_ASSIGN_OR_RETURN(const client::ScenarioFile file, scenario_.Load());
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    v1::Simulation simulation = engine_.SimulationOf(file.scenario());
    simulation.set_keep_nodes(nodes_);
    simulation.set_keep_stress(stress_);
    const absl::StatusOr<v1::CheckSimulationResponse> estimate = client.Check(simulation);
    SLINKY_RETURN_IF_ERROR(file.Locate(estimate.status()));
    for (const std::string& warning : estimate->warnings()) {
      Warn(std::string(file.Locate(absl::InvalidArgumentError(warning)).message()));
    }
    if (print_) return files::WriteFile("-", client::ToYaml(file.scenario()));
    if (json_) {
      PrintJson({{"frames", estimate->frames()},
                 {"bars", estimate->bars()},
                 {"nodes", estimate->nodes()},
                 {"stored_bytes", estimate->stored_bytes()},
                 {"estimated_seconds", estimate->estimated_seconds()},
                 {"estimated_seconds_high", estimate->estimated_seconds_high()},
                 {"memory_bytes", estimate->memory_bytes()},
                 {"model", estimate->model()},
                 {"warnings", estimate->warnings()}});
    } else {
      Report(client, simulation, *estimate);
    }
    return absl::OkStatus();
  }

  void Report(const client::Client& client, v1::Simulation simulation,
              const v1::CheckSimulationResponse& estimate) const {
    const bool esnn = simulation.engine() == v1::ENGINE_ESNN || !simulation.model().empty();
    std::vector<std::vector<std::string>> rows = {
        {"scenario", scenario_.path() + " is valid"},
        {"body", absl::StrCat(estimate.bars() ? absl::StrCat(estimate.bars(), " bars, ") : "",
                              estimate.nodes(), " nodes")},
        {"frames",
         absl::StrCat(estimate.frames(), ", taking ", FormatBytes(estimate.stored_bytes()))},
        {esnn ? "ESNN" : "DER", Cost(estimate)}};
    if (!esnn && simulation.engine() == v1::ENGINE_UNSPECIFIED) {
      simulation.set_engine(v1::ENGINE_ESNN);
      const absl::StatusOr<v1::CheckSimulationResponse> learned = client.Check(simulation);
      rows.push_back({"ESNN", learned.ok()
                                  ? Cost(*learned)
                                  : absl::StrCat("cannot run it: ", learned.status().message())});
    }
    PrintTable(rows);
  }

  ScenarioOptions scenario_;
  EngineOptions engine_;
  bool nodes_ = false;
  bool stress_ = false;
  bool json_ = false;
  bool print_ = false;
};

const Registration<Init> kInit("init", Topic::kSimulate,
                               "Write a commented scenario to start from");
const Registration<Check> kCheck("check", Topic::kSimulate,
                                 "Validate a scenario and estimate its cost");

}  // namespace
}  // namespace slinky::cli
