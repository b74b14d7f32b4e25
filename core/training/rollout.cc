#include "core/training/rollout.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>

#include "core/chain/adaptive_stepper.h"
#include "core/chain/dormand_prince_adjoint.h"
#include "core/chain/verlet_adjoint.h"
#include "core/chain/verlet_stepper.h"

namespace slinky::training {
namespace {

using Space = Replay::Space;

// Times and counts that differ by no more than this share are equal but for rounding.
constexpr double kRounding = 1e-9;

absl::Status TooStiff() { return absl::AbortedError("the network has become far too stiff"); }

void AddRows(std::span<const double> rows, Space::Vectors* sum) {
  for (size_t i = 0; i < sum->size(); ++i) {
    for (int k = 0; k < Space::kDofs; ++k) (*sum)[k][i] += rows[Space::kDofs * i + k];
  }
}

class VerletRollout : public Rollout {
 public:
  VerletRollout(Replay& replay, const Window& window, const SolverOptions& options)
      : Rollout(replay, window, options),
        stepper_(&replay.chain(), {.longest = options.step, .shortest = options.least_step}, {}) {
    stepper_.Begin();
    stepper_.on_step = [this](double) { tape_.push_back(replay_.chain().state); };
  }

  void PullBack(const Trajectory& by_trajectory) override {
    // Within a window only the loads change, and the adjoint does not depend on them.
    const chain::Forcing<Space>& forcing = replay_.ForcingAfter(Time(0), Time(0));
    chain::VerletAdjoint<Space> adjoint(replay_.chain().bodies(), replay_.chain().model().damping,
                                        std::bind_front(&Replay::PullBack, &replay_));
    int sample = window_.samples - 1;
    for (size_t n = tape_.size() - 1; n > 0; --n) {
      if (tape_[n].time == Time(sample)) {
        const std::span<const double> by_sample = by_trajectory[sample--];
        AddRows(by_sample.first(size_), &adjoint.by_poses);
        AddRows(by_sample.subspan(size_), &adjoint.by_velocities);
      }
      adjoint.StepBack(forcing, tape_[n]);
    }
    adjoint.Finish(tape_.front());
  }

 private:
  absl::Status Advance(const chain::Forcing<Space>& forcing, double time) override {
    if (!(options_.step > 0 && options_.step >= options_.least_step)) return TooStiff();
    const chain::State<Space>& state = replay_.chain().state;
    if (tape_.empty()) tape_.push_back(state);
    const double steps = std::ceil((time - state.time) / options_.step * (1 - kRounding));
    return stepper_.AdvanceInSteps(forcing, time, static_cast<int64_t>(steps), NeverStop);
  }

  chain::VerletStepper<Space> stepper_;
  // The first state, and that after each step.
  std::vector<chain::State<Space>> tape_;
};

// The solver's state is laid out as a sample is.
class DormandPrinceRollout : public Rollout {
 public:
  DormandPrinceRollout(Replay& replay, const Window& window, const SolverOptions& options)
      : Rollout(replay, window, options),
        stepper_(&replay.chain(), {.longest = Time(1) - Time(0), .shortest = options.least_step},
                 options.tolerance) {
    stepper_.Begin();
    stepper_.on_step = [this](const chain::DormandPrince& solver) { adjoint_.Record(solver); };
  }

  void PullBack(const Trajectory& by_trajectory) override {
    std::vector<chain::DormandPrinceAdjoint::Sample> samples;
    for (int i = 1; i < window_.samples; ++i) samples.push_back({Time(i), by_trajectory[i]});
    const Space::Vectors& inverse_mass = replay_.ForcingAfter(Time(0), Time(0)).inverse_mass;
    const double damping = replay_.chain().model().damping;
    const size_t bars = replay_.chain().bodies();
    Space::Poses poses(bars);
    Space::Vectors by_forces(bars), by_poses(bars);
    adjoint_.PullBack(samples, [&](double time, auto y, auto by_rate, auto by_y) {
      poses.ReadRows(y.first(size_));
      replay_.Place(time, &poses, &by_forces);
      for (size_t i = 0; i < size_; ++i) {
        by_forces[i % 3][i / 3] = inverse_mass[i % 3][i / 3] * by_rate[size_ + i];
        by_y[size_ + i] += by_rate[i] - damping * by_rate[size_ + i];
      }
      by_poses.ReadRows(by_y.first(size_));
      replay_.PullBack(poses, by_forces, &by_poses);
      by_poses.WriteRows(by_y.first(size_));
    });
  }

 private:
  absl::Status Advance(const chain::Forcing<Space>& forcing, double time) override {
    // The solver begins with short steps, which are allowed for.
    constexpr double kSpareSteps = 10;
    const double most_steps = (time - Time(0)) / options_.least_step + kSpareSteps;
    const absl::Status status = stepper_.Advance(
        forcing, time, [&] { return static_cast<double>(adjoint_.steps()) > most_steps; });
    return absl::IsCancelled(status) ? TooStiff() : status;
  }

  chain::AdaptiveStepper<Space> stepper_;
  chain::DormandPrinceAdjoint adjoint_;
};

}  // namespace

std::unique_ptr<Rollout> Rollout::Create(Replay& replay, const Window& window,
                                         const SolverOptions& options) {
  if (options.integrator == EsnnIntegrator::kVerlet) {
    return std::make_unique<VerletRollout>(replay, window, options);
  }
  return std::make_unique<DormandPrinceRollout>(replay, window, options);
}

Rollout::Rollout(Replay& replay, const Window& window, const SolverOptions& options)
    : replay_(replay),
      window_(window),
      options_(options),
      size_(replay.demonstration().frame_size()) {}

double Rollout::Time(int sample) const {
  return window_.Frame(sample) * replay_.demonstration().interval;
}

absl::Status Rollout::Run() {
  replay_.Cover(window_.first, window_.last());
  replay_.Seek(window_.first);
  KeepSample();
  const double& now = replay_.chain().state.time;
  for (int sample = 1; sample < window_.samples; ++sample) {
    while (now < Time(sample)) {
      const chain::Forcing<Space>& forcing = replay_.ForcingAfter(now, Time(window_.samples - 1));
      const bool changes = forcing.until < Time(sample) * (1 - kRounding);
      const absl::Status status = Advance(forcing, changes ? forcing.until : Time(sample));
      if (status == TooStiff()) return status;
      // The stepper's own advice is for a simulation, not for a network that is still learning.
      if (!status.ok()) return absl::AbortedError("a rollout has run away");
    }
    KeepSample();
  }
  return absl::OkStatus();
}

void Rollout::KeepSample() {
  const std::span<double> sample = trajectory_.emplace_back(2 * size_);
  replay_.chain().state.poses.WriteRows(sample.first(size_));
  replay_.chain().state.velocities.WriteRows(sample.subspan(size_));
}

}  // namespace slinky::training
