#include "core/esnn/ring_rollout.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/chain/ring_contact.h"
#include "core/chain/verlet_stepper.h"
#include "core/esnn/chain_engine.h"
#include "core/esnn/engines.h"
#include "core/esnn/ring_sweep.h"
#include "core/scenario/properties.h"
#include "core/scenario/validate.h"
#include "core/status_macros.h"

namespace slinky::esnn {
namespace {

using chain::Rings;

// The backward pass runs the engine again from one checkpoint to the next, and keeps a snapshot of
// each of its steps. So many snapshots of a usual Slinky stay in the processor's cache.
constexpr int kStepsInSegment = 32;
// A rollout's step is cut into pieces of about this many of the engine's at most, and a checkpoint
// can follow each piece.
constexpr int kStepsInPiece = 256;
// Unless there are more steps than that. It allows a million of the engine's.
constexpr int kMostPieces = 4096;

constexpr const char* kClampFields[] = {"first_clamp", "last_clamp"};

absl::Status CheckArray(const char* field, std::span<const double> values, size_t size,
                        const char* layout) {
  // Far beyond any length, angle or force of a coil, and far from overflow.
  constexpr double kGreatest = 1e15;
  if (values.size() != size) {
    return absl::InvalidArgumentError(
        absl::StrFormat("%s: %d numbers are not the %d of %s", field, values.size(), size, layout));
  }
  const auto bad =
      std::ranges::find_if(values, [](double x) { return !(std::abs(x) <= kGreatest); });
  if (bad == values.end()) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrFormat("%s[%d]: %g will not do; give a finite number within ±%g", field,
                      bad - values.begin(), *bad, kGreatest));
}

absl::Status CheckDifferentiable(const Scenario& scenario, const EsnnModel& model) {
  const char* fault = nullptr;
  if (!model.data().has_rings()) {
    fault = "model: a planar one has no rollouts; name a ring model, such as universal";
  } else if (!scenario.obstacles.empty()) {
    fault = "obstacles: there is no gradient through them; leave them out, or sample with a batch";
  } else if (scenario.friction != 0) {
    fault = "friction: there is no gradient through it; make it 0, or sample with a batch";
  } else if (scenario.esnn.integrator != EsnnIntegrator::kVerlet) {
    fault = "esnn.integrator: gradients are of Verlet's steps; leave it out";
  }
  return fault ? absl::InvalidArgumentError(fault) : absl::OkStatus();
}

absl::Status CheckInputs(const Scenario& scenario, const RolloutInputs& inputs) {
  if (!(inputs.step > 0 && std::isfinite(inputs.step))) {
    return absl::InvalidArgumentError(
        absl::StrFormat("step: %g will not do; give a positive time in seconds", inputs.step));
  }
  if (inputs.steps < 1) {
    return absl::InvalidArgumentError(
        absl::StrFormat("steps: %d is too few; give at least 1", inputs.steps));
  }
  const size_t steps = inputs.steps;
  for (const int end : {kFirstEnd, kLastEnd}) {
    if (inputs.clamps[end].empty()) continue;
    SLINKY_RETURN_IF_ERROR(CheckArray(kClampFields[end], inputs.clamps[end], 6 * steps,
                                      "a translation and a rotation for each step"));
    if (!Drive(scenario).Holds(end, inputs.step * inputs.steps)) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "%s: that end is not held until the last step; clamp it in the scenario, or give no path",
          kClampFields[end]));
    }
  }
  if (inputs.loads.empty()) return absl::OkStatus();
  return CheckArray("loads", inputs.loads, 6 * steps * scenario.loads.size(),
                    "a force and a torque for each step and each of the scenario's loads");
}

// The pieces that each of the rollout's steps is cut into.
absl::StatusOr<int> PiecesInStep(const Scenario& scenario, const RolloutInputs& inputs) {
  // The engine's step is a little below the time in which the fastest wave passes a turn.
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  const double passage =
      std::sqrt(turn.mass / std::max(turn.shear_stiffness, turn.axial_stiffness));
  const double piece = kStepsInPiece * std::min(passage, scenario.esnn.time_step.value_or(passage));
  const double pieces = std::ceil(inputs.step / piece);
  if (pieces * inputs.steps <= std::max(inputs.steps, kMostPieces)) return static_cast<int>(pieces);
  return absl::ResourceExhaustedError(
      absl::StrFormat("step: %d of %g s are too long a run for its checkpoints; give at most %.3g "
                      "s in all, or steps "
                      "of at most %.3g s",
                      inputs.steps, inputs.step, kMostPieces * piece / 2, piece));
}

Scenario WithPaths(Scenario scenario, const RolloutInputs& inputs) {
  for (const int end : {kFirstEnd, kLastEnd}) {
    if (inputs.clamps[end].empty()) continue;
    Clamp& clamp = *scenario.ends[end].clamp;
    clamp.sine.reset();
    clamp.keyframes.clear();
    for (int n = 0; n < inputs.steps; ++n) {
      const double* p = &inputs.clamps[end][6 * static_cast<size_t>(n)];
      clamp.keyframes.push_back({(n + 1) * inputs.step, {{p[0], p[1], p[2]}, {p[3], p[4], p[5]}}});
    }
  }
  return scenario;
}

class CheckpointedRollout final : public RingRollout {
 public:
  CheckpointedRollout(const Scenario& scenario, std::shared_ptr<const EsnnModel> model,
                      RolloutInputs inputs, int pieces_in_step)
      : scenario_(WithPaths(scenario, inputs)),
        model_(std::move(model)),
        inputs_(std::move(inputs)),
        pieces_in_step_(pieces_in_step),
        engine_(MakeRingEngine(scenario_, model_->data())),
        chain_(engine_->body()),
        stepper_(static_cast<chain::VerletStepper<Rings>&>(engine_->stepper())),
        state_size_(kRingNumbers * chain_.bodies()) {}

  absl::Status Forward(const StopCheck& stop) {
    SLINKY_RETURN_IF_ERROR(engine_->Start(stop));
    if (chain_.contact()) chain_.contact()->SolvePrecisely();
    start_.resize(state_size_);
    WriteRings(chain_.state.poses, chain_.state.velocities, start_);
    rings_.resize(state_size_ * inputs_.steps);
    stepper_.on_step = [this](double) {
      // The second set of contacts is of obstacles and distant turns.
      if (!tangle_time_ && !chain_.state.contact.sets[1].empty()) {
        tangle_time_ = chain_.state.time;
      }
    };
    for (int piece = 0; piece < pieces(); ++piece) {
      if (checkpoints_.empty() ||
          chain_.state.record.steps >= checkpoints_.back().state.record.steps + kStepsInSegment) {
        checkpoints_.push_back({piece, chain_.state});
      }
      SLINKY_RETURN_IF_ERROR(Advance(piece, stop));
      if (!EndsStep(piece)) continue;
      WriteRings(chain_.state.poses, chain_.state.velocities,
                 std::span(rings_).subspan(state_size_ * StepOf(piece), state_size_));
    }
    summary_ = engine_->summary();
    return absl::OkStatus();
  }

  const std::vector<double>& start() const override { return start_; }
  const std::vector<double>& rings() const override { return rings_; }
  RunSummary summary() const override { return summary_; }

  absl::StatusOr<RolloutGradient> Backward(std::span<const double> weights,
                                           const StopCheck& stop) override {
    SLINKY_RETURN_IF_ERROR(CheckArray("weights", weights, rings_.size(), "the rollout's rings"));
    if (tangle_time_) {
      return absl::FailedPreconditionError(
          absl::StrFormat("contact: at t = %.6g s turns touch that are not neighbours, and there "
                          "is no gradient through "
                          "that; end the rollout earlier, or set contact: false",
                          *tangle_time_));
    }
    RingSweep sweep(scenario_, model_->data().network, chain_.model(), inputs_);
    int end = pieces();
    for (auto checkpoint = checkpoints_.rbegin(); checkpoint != checkpoints_.rend(); ++checkpoint) {
      SLINKY_RETURN_IF_ERROR(
          SweepSegment(*checkpoint, std::exchange(end, checkpoint->piece), weights, stop, sweep));
    }
    Restore(checkpoints_.front());
    RolloutGradient gradient = std::move(sweep).Finish(chain_);
    if (std::isfinite(gradient.youngs_modulus + gradient.density + gradient.damping))
      return gradient;
    return absl::AbortedError(
        "the motion is so unstable that its gradient overflows; take fewer steps, or add damping");
  }

 private:
  struct Checkpoint {
    int piece;  // The next to be run.
    chain::State<Rings> state;
  };

  int pieces() const { return inputs_.steps * pieces_in_step_; }
  int StepOf(int piece) const { return piece / pieces_in_step_; }
  bool EndsStep(int piece) const { return (piece + 1) % pieces_in_step_ == 0; }

  void Restore(const Checkpoint& checkpoint) {
    chain_.state = checkpoint.state;
    chain_.Evaluate(chain_.state.poses);
  }

  absl::Status Advance(int piece, const StopCheck& stop) {
    if (!inputs_.loads.empty()) {
      std::vector<Load> loads;
      const double* p = &inputs_.loads[6 * scenario_.loads.size() * StepOf(piece)];
      for (const Load& load : scenario_.loads) {
        loads.push_back({load.at, {p[0], p[1], p[2]}, {p[3], p[4], p[5]}});
        p += 6;
      }
      engine_->drive().SetLoads(std::move(loads));
    }
    return engine_->AdvanceTo((piece + 1.0) / pieces_in_step_ * inputs_.step, stop);
  }

  // Runs again from `checkpoint` up to the piece `end`, and sweeps back over those steps.
  absl::Status SweepSegment(const Checkpoint& checkpoint, int end, std::span<const double> weights,
                            const StopCheck& stop, RingSweep& sweep) {
    struct Entry {
      RingSweep::Snapshot state;
      int piece;
      const RingSweep::Forcing* forcing;
    };
    Restore(checkpoint);
    std::deque<RingSweep::Forcing> forcings;
    std::vector<Entry> tape = {{RingSweep::Snapshot(chain_), -1, nullptr}};
    int piece = checkpoint.piece;
    stepper_.on_step = [&](double) {
      if (tape.back().piece != piece || forcings.back().until != engine_->forcing().until) {
        forcings.push_back(engine_->forcing());
      }
      tape.push_back({RingSweep::Snapshot(chain_, stepper_.last_lead()), piece, &forcings.back()});
    };
    absl::Status status;
    for (; piece < end && status.ok(); ++piece) status = Advance(piece, stop);
    stepper_.on_step = nullptr;
    SLINKY_RETURN_IF_ERROR(status);

    for (size_t n = tape.size() - 1; n > 0; --n) {
      const Entry& entry = tape[n];
      const bool ends_piece = n + 1 == tape.size() || tape[n + 1].piece != entry.piece;
      if (ends_piece && EndsStep(entry.piece)) {
        sweep.AddWeights(entry.state,
                         weights.subspan(state_size_ * StepOf(entry.piece), state_size_));
      }
      sweep.StepBack(StepOf(entry.piece), *entry.forcing, tape[n - 1].state, entry.state);
    }
    return absl::OkStatus();
  }

  const Scenario scenario_;
  const std::shared_ptr<const EsnnModel> model_;
  const RolloutInputs inputs_;
  const int pieces_in_step_;
  const std::unique_ptr<ChainEngine<Rings>> engine_;
  chain::Chain<Rings>& chain_;
  chain::VerletStepper<Rings>& stepper_;
  const size_t state_size_;

  std::vector<double> start_;
  std::vector<double> rings_;
  RunSummary summary_;
  std::vector<Checkpoint> checkpoints_;
  // When distant turns first touched.
  std::optional<double> tangle_time_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<RingRollout>> RingRollout::Run(
    const Scenario& scenario, std::shared_ptr<const EsnnModel> model, RolloutInputs inputs,
    const StopCheck& stop) {
  Scenario timeless = scenario;
  timeless.duration = 0;
  SLINKY_RETURN_IF_ERROR(Validate(timeless));
  SLINKY_RETURN_IF_ERROR(CheckDifferentiable(timeless, *model));
  SLINKY_RETURN_IF_ERROR(CheckFits(timeless, *model));
  SLINKY_RETURN_IF_ERROR(CheckInputs(timeless, inputs));
  SLINKY_ASSIGN_OR_RETURN(const int pieces, PiecesInStep(timeless, inputs));
  auto rollout =
      std::make_unique<CheckpointedRollout>(timeless, std::move(model), std::move(inputs), pieces);
  SLINKY_RETURN_IF_ERROR(rollout->Forward(stop));
  return rollout;
}

size_t RingRollout::BytesFor(int rings, int steps) {
  // A checkpoint or snapshot has up to this many numbers for each ring, with those of its contact.
  constexpr size_t kNumbersInState = 40;
  // The engine's steps may be this many times shorter than PiecesInStep takes them for.
  constexpr size_t kShortening = 8;
  const size_t states = std::max(steps, kMostPieces) + kShortening * kStepsInPiece;
  return sizeof(double) * (rings + 2 * chain::kMaxLanes) *
         (kRingNumbers * steps + kNumbersInState * states);
}

}  // namespace slinky::esnn
