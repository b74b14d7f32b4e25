#include "core/esnn/chain_engine.h"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/seal.h"
#include "core/chain/adaptive_stepper.h"
#include "core/chain/spaces.h"
#include "core/chain/statics.h"
#include "core/chain/verlet_stepper.h"
#include "core/esnn/warnings.h"
#include "core/status_macros.h"

namespace slinky::esnn {
namespace {

constexpr SealedFormat kFormat = {"SLINKYES", 1, "saved ESNN state", absl::StatusCode::kDataLoss};
constexpr std::array kEnds = {kFirstEnd, kLastEnd};

template <class Space>
std::unique_ptr<chain::Stepper<Space>> MakeStepper(const Scenario& scenario,
                                                   const std::optional<StrainRange>& expected,
                                                   chain::Chain<Space>* chain) {
  const chain::StepLimits limits = chain::StepLimitsOf(scenario);
  if (scenario.esnn.integrator == EsnnIntegrator::kVerlet) {
    return std::make_unique<chain::VerletStepper<Space>>(chain, limits, expected);
  }
  return std::make_unique<chain::AdaptiveStepper<Space>>(chain, limits, scenario.esnn.tolerance);
}

}  // namespace

template <class Space>
ChainEngine<Space>::ChainEngine(const Scenario& scenario, std::unique_ptr<typename Space::Law> law,
                                const std::optional<StrainRange>& trained)
    : Engine(scenario),
      scenario_(scenario),
      trained_(trained),
      chain_(std::make_shared<const chain::Model<Space>>(scenario), std::move(law)),
      supports_(chain_.model(), drive()),
      stepper_(MakeStepper(scenario, trained, &chain_)),
      forcing_(chain_.bodies()),
      scratch_(chain_.bodies()) {}

template <class Space>
void ChainEngine<Space>::Line(double spacing) {
  typename Space::Poses& poses = chain_.state.poses;
  for (size_t i = 0; i < chain_.bodies(); ++i) {
    Space::Lay(i, {}, &poses);
    poses[0][i] = spacing * static_cast<double>(i);
  }
  chain_.Evaluate(poses);
}

template <class Space>
absl::Status ChainEngine<Space>::Start(const StopCheck& stop) {
  const slinky::Start& start = scenario_.start;
  const chain::Model<Space>& model = chain_.model();
  chain_.state = chain::State<Space>(chain_.bodies());
  Line(start.span ? *start.span / static_cast<double>(chain_.bodies() - 1) : model.turn.pitch);
  if (start.span) {
    SLINKY_RETURN_IF_ERROR(Settle(model.HeldAtBothEnds(), "start.span", stop, &chain_));
  }
  if (start.equilibrium) {
    model.ForcingAt(drive(), 0, &forcing_);
    SLINKY_RETURN_IF_ERROR(Settle(forcing_, "start.equilibrium", stop, &chain_));
  }
  for (int k = 0; k < Space::kTranslations; ++k) {
    std::ranges::fill(chain_.state.velocities.column(k), start.velocity[k]);
  }
  return Begin();
}

// Takes the evaluated chain as the state at time 0.
template <class Space>
absl::Status ChainEngine<Space>::Begin() {
  chain::State<Space>& state = chain_.state;
  chain_.model().ForcingAt(drive(), 0, &forcing_);
  for (const int end : kEnds) {
    supports_.Grip(end, state.poses);
    const size_t body = chain_.model().EndBody(end);
    for (int k = 0; k < Space::kDofs; ++k) {
      if (forcing_.inverse_mass[k][body] == 0) state.velocities[k][body] = 0;
    }
  }
  stepper_->Begin();
  return chain_.Inspect();
}

template <class Space>
absl::Status ChainEngine<Space>::AdvanceTo(double time, const StopCheck& stop) {
  chain::State<Space>& state = chain_.state;
  while (state.time < time) {
    forcing_.until = drive().NextEvent(state.time);
    // An event that only rounding sets before `time` is at `time`.
    const double end = forcing_.until < time * (1 - 1e-12) ? forcing_.until : time;
    SLINKY_RETURN_IF_ERROR(CheckDrive(end));
    chain_.model().ForcingAt(drive(), end, &forcing_);
    forcing_.guide = supports_.Plan(state.time, end) ? &supports_ : nullptr;
    supports_.PlaceVelocities(state.time, state.poses, &state.velocities);
    SLINKY_RETURN_IF_ERROR(stepper_->Advance(forcing_, end, stop));
  }
  return absl::OkStatus();
}

template <class Space>
void ChainEngine<Space>::Observe(const FrameOptions& options, Frame* frame) {
  const Vectors& velocities = WholeVelocities();
  frame->time = chain_.state.time;
  ObserveBodies(options, velocities, frame);
  frame->energies = EnergiesAt(velocities);
  frame->reactions = Reactions();
  frame->min_gap = chain_.contact() ? std::optional(chain_.min_gap()) : std::nullopt;
  frame->range_excess = trained_ ? trained_->Excess(chain_.bonds().range) : 0;
}

// Also leaves the present forcing in `forcing_`.
template <class Space>
const typename Space::Vectors& ChainEngine<Space>::WholeVelocities() const {
  chain_.model().ForcingAt(drive(), chain_.state.time, &forcing_);
  stepper_->Velocities(forcing_, &scratch_);
  return scratch_;
}

template <class Space>
Energies ChainEngine<Space>::EnergiesAt(const Vectors& velocities) {
  const chain::Model<Space>& model = chain_.model();
  const typename Space::Poses& poses = chain_.state.poses;
  Energies energies{.kinetic = Space::KineticEnergy(model.mass, poses, velocities),
                    .elastic = chain_.elastic().Energy() + energy_offset_,
                    .contact = chain_.ContactEnergy()};
  for (int k = 0; k < Space::kTranslations; ++k) {
    energies.gravitational -= model.gravity[k] * chain::Dot(model.mass.column(k), poses.column(k));
  }
  return energies;
}

// A held body does not accelerate, so its support balances all other forces on it.
template <class Space>
std::array<std::optional<Wrench>, 2> ChainEngine<Space>::Reactions() {
  const chain::Model<Space>& model = chain_.model();
  std::array<std::optional<Wrench>, 2> reactions;
  chain_.TotalForces(forcing_, &scratch_);
  for (const int end : kEnds) {
    if (!drive().Holds(end, chain_.state.time)) continue;
    const size_t body = model.EndBody(end);
    Wrench& reaction = reactions[end].emplace();
    for (int k = 0; k < Space::kDofs; ++k) {
      const int component = Space::kComponents[k];
      (component < 3 ? reaction.force : reaction.torque)[component % 3] =
          model.damping * model.mass[k][body] * chain_.state.velocities[k][body] -
          scratch_[k][body];
    }
  }
  return reactions;
}

template <class Space>
RunSummary ChainEngine<Space>::summary() const {
  const chain::Record& record = chain_.state.record;
  return {.steps = record.steps,
          .iterations = record.iterations,
          .min_gap = chain_.contact() ? std::optional(record.min_gap) : std::nullopt,
          .range_excess = trained_ ? trained_->Excess(record.strains) : 0,
          .warnings = WarningsOf(trained_, record)};
}

// First what Continue needs, and then the rest.
template <class Space>
std::string ChainEngine<Space>::Save() const {
  const chain::State<Space>& state = chain_.state;
  ArchiveWriter archive;
  archive.PutArray<double>(Body());
  Put(state.poses, &archive);
  Put(WholeVelocities(), &archive);
  archive.Put(static_cast<uint8_t>(scenario_.esnn.integrator));
  archive.Put(state.time);
  Put(state.velocities, &archive);
  supports_.Save(&archive);
  state.record.Save(&archive);
  stepper_->Save(&archive);
  return Seal(kFormat, std::move(archive).Finish());
}

template <class Space>
absl::Status ChainEngine<Space>::Restore(std::string_view saved) {
  SLINKY_ASSIGN_OR_RETURN(const std::string_view payload, Unseal(kFormat, saved));
  ArchiveReader archive(payload);
  chain::State<Space>& state = chain_.state;
  const bool same = ReadMotion(&archive) &&
                    archive.Get<uint8_t>() == static_cast<uint8_t>(scenario_.esnn.integrator);
  if (same) {
    state.time = archive.Get<double>();
    Get(&archive, &state.velocities);
    supports_.Restore(&archive);
    state.record.Restore(&archive);
    stepper_->Restore(&archive);
  }
  if (!same || !archive.ok() || archive.remaining() > 0) {
    return absl::DataLossError("the saved ESNN state is of another scenario");
  }
  return absl::OkStatus();
}

template <class Space>
absl::Status ChainEngine<Space>::Continue(std::string_view saved) {
  SLINKY_ASSIGN_OR_RETURN(const std::string_view payload, Unseal(kFormat, saved));
  ArchiveReader archive(payload);
  chain_.state = chain::State<Space>(chain_.bodies());
  if (!ReadMotion(&archive)) {
    return absl::InvalidArgumentError(
        "start.from_job: that job ran another Slinky; give the same cycles, radius and pitch");
  }
  if (chain_.min_gap() <= 0) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "contact: true cannot begin where that job ended, with coils overlapping by %.3g m; set "
        "contact: false, or continue from a job with contact",
        -chain_.min_gap()));
  }
  return Begin();
}

template <class Space>
std::array<double, 3> ChainEngine<Space>::Body() const {
  return {static_cast<double>(chain_.bodies()), chain_.model().radius, chain_.model().turn.pitch};
}

// Reads poses and velocities, unless they are of another body.
template <class Space>
bool ChainEngine<Space>::ReadMotion(ArchiveReader* archive) {
  std::array<double, 3> body{};
  archive->GetArray<double>(body);
  if (body != Body()) return false;
  Get(archive, &chain_.state.poses);
  Get(archive, &chain_.state.velocities);
  chain_.Evaluate(chain_.state.poses);
  return archive->ok();
}

#define SLINKY_INSTANTIATE(Space) template class ChainEngine<chain::Space>;
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::esnn
