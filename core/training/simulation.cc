#include "core/training/simulation.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>

#include "absl/strings/str_format.h"
#include "core/esnn/chain_forces.h"
#include "core/esnn/esnn_engine.h"
#include "core/esnn/model.h"
#include "core/rod/der_engine.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"
#include "core/training/ring_recording.h"

namespace slinky::training {
namespace {

// A chosen demonstration has so many turns that its ends matter little. It lasts so many passage
// times that a wave runs down it and back.
constexpr int kChosenCycles = 48;
constexpr double kChosenPassages = 100;
// How far it opens a turn, in radii. The least is enough for everyday use. Past the most, the
// wire's slope nears 30°, and a turn is no longer like a ring.
constexpr double kLeastStretch = 1;
constexpr double kMostStretch = 3;
// How much further it goes than linear springs say is needed, which allows for their error.
constexpr double kHeadroom = 1.2;
// A smaller compression, as a share of the stretch, needs no demonstration of its own.
constexpr double kLeastSqueeze = 0.02;

// Five frames to a sample, rounded to one digit: 2 ms for the paper's Slinky.
double IntervalFor(const Scenario& scenario) {
  const double interval = kPassagesInSample / 5 * PassageTime(scenario);
  const double unit = std::pow(10, std::floor(std::log10(interval)));
  return std::round(interval / unit) * unit;
}

int64_t TrainingFrames(const Scenario& scenario) {
  return std::llround(std::min(scenario.duration / IntervalFor(scenario), 1e15)) + 1;
}

// The strains that three linear springs meet in a scenario: a good guess, at almost no cost.
absl::StatusOr<StrainRange> EstimateStrains(Scenario scenario) {
  // Enough to catch the peaks of a swing.
  constexpr int kLooks = 400;
  // Bounds the work to some tenths of a second.
  constexpr double kMostBarPassages = 1e6;
  const int bars = scenario.helix()->cycles;
  const double duration =
      std::min(scenario.duration, kMostBarPassages / bars * PassageTime(scenario));
  scenario.esnn = {};
  const std::shared_ptr<const EsnnModel> model = LinearSpringModel(scenario);
  SLINKY_ASSIGN_OR_RETURN(const std::unique_ptr<Engine> engine, CreateEsnnEngine(scenario, model));
  SLINKY_RETURN_IF_ERROR(engine->Start(NeverStop));
  ChainForces forces(model->data().network, bars);
  StrainRange range;
  Frame frame;
  for (int look = 0; look <= kLooks; ++look) {
    SLINKY_RETURN_IF_ERROR(engine->AdvanceTo(duration * look / kLooks, NeverStop));
    engine->Observe({}, &frame);
    Demonstration still;
    still.Append(frame);
    range.Include(forces.Strains(still.poses));
  }
  return range;
}

// The same wire and coil, clamped at its first end, with nothing acting on it yet.
Scenario Specimen(const Scenario& scenario) {
  Scenario specimen = {.body = Helix{.cycles = kChosenCycles,
                                     .radius = scenario.helix()->radius,
                                     .pitch = scenario.helix()->pitch},
                       .section = scenario.section,
                       .material = scenario.material,
                       .contact = false,
                       .der = scenario.der};
  specimen.ends[kFirstEnd].clamp.emplace();
  specimen.duration = kChosenPassages * PassageTime(specimen);
  return specimen;
}

// Between two clamps and under gravity along its axis, its lower half closes by up to `squeeze` (m)
// a turn. It is short, so that it does not buckle.
Scenario Squeezed(const Scenario& scenario, const TurnProperties& turn, double squeeze) {
  constexpr int kCycles = 16;
  Scenario squeezed = Specimen(scenario);
  squeezed.helix()->cycles = kCycles;
  squeezed.ends[kLastEnd].clamp.emplace();
  squeezed.gravity = {squeeze * turn.axial_stiffness / ((kCycles - 2) * turn.mass), 0, 0};
  return squeezed;
}

// Neighbours at right angles are no longer like two rigid turns.
bool HasFolded(const Demonstration& demonstration, int frame) {
  return std::ranges::any_of(BondStrains(demonstration, frame), [](const StrainRange& bond) {
    return std::hypot(bond.max_bend, bond.max_twist) > std::numbers::pi / 2;
  });
}

absl::Status EndBefore(int frame, Demonstration& demonstration) {
  if (frame < kMinTrainingFrames) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "at t = %.3g s two turns are folded at right angles, too early to learn anything; use "
        "lighter loads",
        frame * demonstration.interval));
  }
  demonstration.poses.resize(frame * demonstration.frame_size());
  demonstration.velocities.resize(frame * demonstration.dofs() * demonstration.bars());
  demonstration.held_out = HeldOutFrames(demonstration.scenario, demonstration.interval, frame);
  return absl::OkStatus();
}

}  // namespace

std::vector<std::string> OverriddenFields(const Scenario& scenario) {
  std::vector<std::string> fields;
  if (scenario.contact) fields.emplace_back("contact");
  if (scenario.friction != 0) fields.emplace_back("friction");
  if (scenario.damping != 0) fields.emplace_back("damping");
  if (scenario.helix()->pretension != 0) fields.emplace_back("slinky.pretension");
  return fields;
}

absl::StatusOr<int> DemonstrationFrames(const Scenario& scenario) {
  const double interval = IntervalFor(scenario);
  const int64_t frames = TrainingFrames(scenario);
  const int64_t most = kMaxTrainingPoses / scenario.helix()->cycles * 4 / 5;
  if (frames < kMinTrainingFrames || frames > most) {
    return absl::Status(
        frames > most ? absl::StatusCode::kResourceExhausted : absl::StatusCode::kInvalidArgument,
        absl::StrFormat("duration: %g s is too %s for a demonstration of this Slinky; give about "
                        "%.2g s, or use --auto",
                        scenario.duration, frames > most ? "long" : "short",
                        kChosenPassages * PassageTime(scenario)));
  }
  const auto count = static_cast<int>(frames);
  return count + HeldOutFrames(scenario, interval, count + count / 4);
}

absl::StatusOr<Demonstration> Demonstrate(const Scenario& scenario, Projection projection,
                                          bool rings, const std::function<void(double)>& progress) {
  SLINKY_ASSIGN_OR_RETURN(const int frames, DemonstrationFrames(scenario));
  Demonstration demonstration = {.scenario = scenario,
                                 .interval = IntervalFor(scenario),
                                 .held_out = frames - static_cast<int>(TrainingFrames(scenario)),
                                 .rings = rings};
  Scenario& plain = demonstration.scenario;
  plain.contact = false;
  plain.friction = 0;
  plain.damping = 0;
  plain.helix()->pretension = 0;
  plain.frame_interval = demonstration.interval;
  plain.duration = (frames - 1) * demonstration.interval;
  SLINKY_ASSIGN_OR_RETURN(const std::unique_ptr<Engine> engine, CreateDerEngine(plain));
  SLINKY_RETURN_IF_ERROR(engine->Start(NeverStop));
  Frame frame;
  for (int i = 0; i < frames; ++i) {
    SLINKY_RETURN_IF_ERROR(engine->AdvanceTo(i * demonstration.interval, NeverStop));
    engine->Observe({.projection = projection}, &frame);
    demonstration.Append(frame);
    if (HasFolded(demonstration, i)) {
      SLINKY_RETURN_IF_ERROR(EndBefore(i, demonstration));
      break;
    }
    if (progress && 10 * (i + 1) / frames > 10 * i / frames) progress((i + 1.0) / frames);
  }
  SLINKY_RETURN_IF_ERROR(CheckMotion(demonstration));
  if (rings) AlignQuaternions(demonstration);
  return demonstration;
}

absl::Status CheckChoosable(const Scenario& scenario) {
  if (!scenario.helix()) return CheckTrainable(scenario);
  return CheckPlanarTraining(scenario);
}

absl::StatusOr<ChosenDemonstrations> ChooseDemonstrations(const Scenario& scenario) {
  SLINKY_ASSIGN_OR_RETURN(const StrainRange needed, EstimateStrains(scenario));
  const double radius = scenario.helix()->radius;
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  const double stretch = std::clamp(kHeadroom * (needed.max_stretch - turn.pitch),
                                    kLeastStretch * radius, kMostStretch * radius);
  // Under this gravity the specimen's weight opens a turn by `stretch`.
  const double gravity = stretch * turn.axial_stiffness / (kChosenCycles * turn.mass);

  // Let go from its rest shape, it overshoots to twice its static stretch. It also swings a little,
  // so that a network that is unstable sideways under tension shows it.
  Scenario hanging = Specimen(scenario);
  hanging.gravity = {gravity / 2, -gravity / 20, 0};

  // It begins slack, with its turns just apart, so that it bends sharply at the clamps. Its gravity
  // starts below that which opens the hanging one by the least stretch, and grows until it covers
  // the shear and bend that are needed, or stretches too far.
  Scenario sagging = Specimen(scenario);
  sagging.ends[kLastEnd].clamp.emplace();
  sagging.start.span = (kChosenCycles - 1) * (turn.pitch + 0.12 * radius);
  sagging.gravity = {0, -0.8 * kLeastStretch * radius / stretch * gravity, 0};
  bool covered = false;
  while (true) {
    SLINKY_ASSIGN_OR_RETURN(const StrainRange met, EstimateStrains(sagging));
    covered = met.max_shear >= kHeadroom * needed.max_shear &&
              met.max_bend >= kHeadroom * needed.max_bend;
    if (covered || kHeadroom * (met.max_stretch - turn.pitch) > kMostStretch * radius ||
        -sagging.gravity[1] > 10 * gravity) {
      break;
    }
    sagging.gravity[1] *= kHeadroom;
  }

  const double squeeze = turn.pitch - needed.min_stretch;
  ChosenDemonstrations chosen = {
      .scenarios = {sagging, hanging},
      .cover_all = covered && std::max(needed.max_stretch - turn.pitch, squeeze) <= stretch};
  if (squeeze > kLeastSqueeze * stretch) {
    chosen.scenarios.push_back(Squeezed(scenario, turn, std::min(kHeadroom * squeeze, stretch)));
  }
  return chosen;
}

}  // namespace slinky::training
