#include "core/esnn/chain_engine.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/chain/adaptive_stepper.h"
#include "core/chain/relaxation.h"
#include "core/chain/spaces.h"
#include "core/chain/statics.h"
#include "core/chain/verlet_stepper.h"
#include "core/esnn/chain_frames-inl.h"
#include "core/esnn/chain_saving-inl.h"
#include "core/status_macros.h"

namespace slinky::esnn {
namespace {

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
ChainEngine<Space>::ChainEngine(const Scenario& scenario, Setup setup)
    : Engine(scenario),
      scenario_(scenario),
      chain_(std::make_shared<const chain::Model<Space>>(scenario), std::move(setup.law)),
      warnings_(std::move(setup.warnings)),
      supports_(chain_.model(), drive()),
      accountant_(&chain_),
      stepper_(MakeStepper(scenario, setup.expected, &chain_)),
      forcing_(chain_.bodies()),
      velocities_(chain_.bodies()),
      forces_(chain_.bodies()) {}

template <class Space>
double ChainEngine<Space>::StartSpacing() const {
  const std::optional<double>& span = scenario_.start.span;
  return span ? *span / static_cast<double>(chain_.bodies() - 1) : chain_.model().turn.pitch;
}

template <class Space>
absl::Status ChainEngine<Space>::Start(const StopCheck& stop) {
  const slinky::Start& start = scenario_.start;
  chain::State<Space>& state = chain_.state;
  state = chain::State<Space>(chain_.bodies());
  LayStart();
  state.ends.fill({.clamped = true, .grip_pitch = StartSpacing()});
  chain_.Evaluate(state.poses);
  const char* field = !start.rings.empty() ? "start.rings"
                      : start.is_given()   ? "start.nodes"
                                           : "start";
  SLINKY_RETURN_IF_ERROR(CheckClear(field, "move them apart"));
  if (start.span) {
    SLINKY_RETURN_IF_ERROR(Settle(chain_.model().HeldAtBothEnds(), "start.span", stop, &chain_));
    SLINKY_RETURN_IF_ERROR(CheckClear("start.span", "move them apart"));
  }
  HoldEnds(0);
  stepper_->Begin();
  if (start.equilibrium) {
    const Vectors given = std::exchange(state.velocities, Vectors(chain_.bodies()));
    SLINKY_RETURN_IF_ERROR(FindEquilibrium(stop));
    AddScaled(state.velocities, 1, given, &state.velocities);
  }
  for (int k = 0; k < Space::kTranslations; ++k) {
    for (double& velocity : state.velocities.column(k)) velocity += start.velocity[k];
  }
  return Begin();
}

template <class Space>
absl::Status ChainEngine<Space>::CheckClear(const char* field, const char* remedy) const {
  const Surroundings surroundings = Survey(false);
  if (surroundings.least_gap > 0) return absl::OkStatus();
  std::string overlap = surroundings.nearest;
  if (overlap.empty()) {
    const typename Space::BarrierLaw barrier(chain_.model());
    size_t bond = 1;
    while (bond + 1 < chain_.bodies() && barrier.LeastGap(chain_.bonds().strain, bond) > 0) ++bond;
    overlap = absl::StrFormat("turns %d and %d", bond - 1, bond);
  }
  return absl::InvalidArgumentError(absl::StrFormat("%s: %s overlap, by up to %.3g m; %s", field,
                                                    overlap, -surroundings.least_gap, remedy));
}

// Newton's method knows only the chain's terms. Obstacles, friction and distant turns act in
// Verlet's step, so with those the chain is relaxed by stepping it.
template <class Space>
absl::Status ChainEngine<Space>::FindEquilibrium(const StopCheck& stop) {
  chain::State<Space>& state = chain_.state;
  chain_.model().ForcingAt(drive(), 0, &forcing_);
  forcing_.drive = nullptr;
  if (scenario_.obstacles.empty()) {
    const typename Space::Poses laid = state.poses;
    const absl::Status status = Settle(forcing_, "start.equilibrium", stop, &chain_);
    const bool rubs = scenario_.friction > 0 && !(status.ok() && chain_.ContactEnergy() == 0);
    // Bars and Dormand-Prince cannot part distant turns, and warn of them instead.
    const bool tangled = status.ok() && chain_.contact() && Space::kPartsDistantTurns &&
                         scenario_.esnn.integrator == EsnnIntegrator::kVerlet &&
                         chain_.contact()->FindCrossing(state, chain_.bonds());
    if (!rubs && !tangled) return status;
    state.poses = laid;
    chain_.Evaluate(state.poses);
  }
  SLINKY_RETURN_IF_ERROR(Relax(forcing_, stop, stepper_.get(), &chain_));
  state.step_choice.next_review -= state.record.steps;
  state.record = {.iterations = state.record.iterations, .stable = true};
  state.time = 0;
  return absl::OkStatus();
}

// Takes hold of the ends or lets them go, for a step that ends at `time`.
template <class Space>
void ChainEngine<Space>::HoldEnds(double time) {
  chain::State<Space>& state = chain_.state;
  const chain::RingEnds before = state.ends;
  for (const int end : kEnds) {
    const bool held = drive().Holds(end, time);
    if (held && drive().gripped_at(end) == state.time) supports_.Grip(end, state.poses);
    state.ends[end].clamped = held && drive().clamp(end)->support != Support::kPin;
    if (!state.ends[end].clamped) state.ends[end].grip_pitch = chain_.model().turn.pitch;
  }
  if (state.ends == before) return;
  // A clamp that opens or closes changes the bond beside it, and so does work.
  state.books.work -= chain_.elastic().Energy();
  chain_.Evaluate(state.poses);
  state.books.work += chain_.elastic().Energy();
}

// Takes the evaluated chain as the state at time 0.
template <class Space>
absl::Status ChainEngine<Space>::Begin() {
  chain::State<Space>& state = chain_.state;
  chain_.model().ForcingAt(drive(), 0, &forcing_);
  forcing_.KeepFreePart(&state.velocities);
  for (const int end : kEnds) supports_.Grip(end, state.poses);
  SLINKY_RETURN_IF_ERROR(chain_.Inspect());
  state.record.min_gap = Survey(false).least_gap;
  OpenBooks();
  return absl::OkStatus();
}

template <class Space>
void ChainEngine<Space>::OpenBooks() {
  chain_.state.books = {};
  const Balance balance = Weigh();
  chain_.state.books = {.opening = balance.energies.total(), .absorbed = -balance.ledger.contact};
}

template <class Space>
absl::Status ChainEngine<Space>::AdvanceTo(double time, const StopCheck& stop) {
  chain::State<Space>& state = chain_.state;
  while (state.time < time) {
    forcing_.until = drive().NextEvent(state.time);
    // An event that only rounding sets before `time` is at `time`.
    const double end = forcing_.until < time * (1 - 1e-12) ? forcing_.until : time;
    SLINKY_RETURN_IF_ERROR(CheckDrive(end));
    HoldEnds(end);
    chain_.model().ForcingAt(drive(), end, &forcing_);
    forcing_.guide = supports_.Plan(state.time, end) ? &supports_ : nullptr;
    const double held_before = accountant_.HeldKineticEnergy(forcing_);
    supports_.PlaceVelocities(state.time, state.poses, &state.velocities);
    SLINKY_RETURN_IF_ERROR(stepper_->Advance(forcing_, end, stop));
    state.books.work += accountant_.HeldKineticEnergy(forcing_) - held_before;
  }
  // Steps note only the gaps to obstacles that are within the barrier's reach.
  if (!scenario_.obstacles.empty() && state.record.min_gap >= chain_.model().barrier.reach) {
    state.record.min_gap = std::min(state.record.min_gap, Survey(false).least_gap);
  }
  return absl::OkStatus();
}

#define SLINKY_INSTANTIATE(Space) template class ChainEngine<chain::Space>;
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::esnn
