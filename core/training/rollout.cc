#include "core/training/rollout.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "core/base/check.h"
#include "core/chain/adaptive_stepper.h"
#include "core/chain/dormand_prince_adjoint.h"
#include "core/chain/verlet_adjoint.h"
#include "core/chain/verlet_stepper.h"

namespace slinky::training {
namespace {

// Times and counts that differ by no more than this share are equal but for rounding.
constexpr double kRounding = 1e-9;

absl::Status TooStiff() { return absl::AbortedError("the network has become far too stiff"); }

template <class Space>
class VerletRollout final : public Rollout<Space> {
 public:
  VerletRollout(Replay<Space>& replay, const Window& window, const SolverOptions& options)
      : Rollout<Space>(replay, window, options),
        stepper_(&replay.chain(), {.longest = options.step, .shortest = options.least_step}, {}) {
    stepper_.Begin();
    stepper_.on_step = [this](double) { tape_.emplace_back(replay_.chain()); };
  }

  void PullBack(const std::vector<typename Rollout<Space>::Slope>& slopes) override {
    // Within a window only the loads change, and the gradient by the weights does not depend on
    // them.
    const chain::Forcing<Space>& forcing = replay_.ForcingAfter(Time(0), Time(0));
    chain::VerletAdjoint<Space> adjoint(
        replay_.chain().model(), [this](const auto& at, const auto& weights, auto* by_poses) {
          replay_.PullBack(at.poses, weights, by_poses);
        });
    int sample = window_.samples - 1;
    for (size_t n = tape_.size() - 1; n > 0; --n) {
      if (tape_[n].time == Time(sample)) {
        const auto& [by_poses, by_velocities] = slopes[sample--];
        AddScaled(adjoint.by_poses, 1, by_poses, &adjoint.by_poses);
        AddScaled(adjoint.by_velocities, 1, by_velocities, &adjoint.by_velocities);
      }
      adjoint.StepBack(forcing, tape_[n - 1], tape_[n]);
    }
    adjoint.Flush(tape_.front());
  }

 private:
  using Rollout<Space>::options_, Rollout<Space>::replay_, Rollout<Space>::Time,
      Rollout<Space>::window_;

  absl::Status Advance(const chain::Forcing<Space>& forcing, double time) override {
    if (!(options_.step > 0 && options_.step >= options_.least_step)) return TooStiff();
    if (tape_.empty()) tape_.emplace_back(replay_.chain());
    const double steps = std::ceil((time - tape_.back().time) / options_.step * (1 - kRounding));
    return stepper_.AdvanceInSteps(forcing, time, static_cast<int64_t>(steps), NeverStop);
  }

  chain::VerletStepper<Space> stepper_;
  // The first state, and that after each step.
  std::vector<chain::Snapshot<Space>> tape_;
};

// The solver's state is all poses and then all velocities, bar by bar.
class DormandPrinceRollout final : public Rollout<chain::Bars> {
 public:
  using Space = chain::Bars;

  DormandPrinceRollout(Replay<Space>& replay, const Window& window, const SolverOptions& options)
      : Rollout(replay, window, options),
        stepper_(&replay.chain(), {.longest = Time(1) - Time(0), .shortest = options.least_step},
                 options.tolerance) {
    stepper_.Begin();
    stepper_.on_step = [this](const chain::DormandPrince& solver) { adjoint_.Record(solver); };
  }

  void PullBack(const std::vector<Slope>& slopes) override {
    const size_t size = replay_.demonstration().frame_size();
    std::vector<chain::DormandPrinceAdjoint::Sample> samples;
    for (int i = 1; i < window_.samples; ++i) {
      std::vector<double> by_y(2 * size);
      slopes[i].by_poses.WriteRows(std::span(by_y).first(size));
      slopes[i].by_velocities.WriteRows(std::span(by_y).last(size));
      samples.push_back({Time(i), std::move(by_y)});
    }
    const Space::Vectors& inverse_mass = replay_.ForcingAfter(Time(0), Time(0)).inverse_mass;
    const double damping = replay_.chain().model().damping;
    const size_t bars = replay_.chain().bodies();
    Space::Poses poses(bars);
    Space::Vectors by_forces(bars), by_poses(bars);
    adjoint_.PullBack(samples, [&](double time, auto y, auto by_rate, auto by_y) {
      poses.ReadRows(y.first(size));
      replay_.Place(time, &poses, &by_forces);
      for (size_t i = 0; i < size; ++i) {
        by_forces[i % 3][i / 3] = inverse_mass[i % 3][i / 3] * by_rate[size + i];
        by_y[size + i] += by_rate[i] - damping * by_rate[size + i];
      }
      by_poses.ReadRows(by_y.first(size));
      replay_.PullBack(poses, by_forces, &by_poses);
      by_poses.WriteRows(by_y.first(size));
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

template <class Space>
std::unique_ptr<Rollout<Space>> Rollout<Space>::Create(Replay<Space>& replay, const Window& window,
                                                       const SolverOptions& options) {
  if constexpr (std::is_same_v<Space, chain::Bars>) {
    if (options.integrator == EsnnIntegrator::kDormandPrince) {
      return std::make_unique<DormandPrinceRollout>(replay, window, options);
    }
  }
  SLINKY_CHECK(options.integrator == EsnnIntegrator::kVerlet);
  return std::make_unique<VerletRollout<Space>>(replay, window, options);
}

template <class Space>
absl::Status Rollout<Space>::Run() {
  replay_.Cover(window_.first, window_.last());
  replay_.Seek(window_.first);
  const chain::State<Space>& state = replay_.chain().state;
  samples_.push_back({state.poses, state.velocities});
  for (int sample = 1; sample < window_.samples; ++sample) {
    while (state.time < Time(sample)) {
      const chain::Forcing<Space>& forcing =
          replay_.ForcingAfter(state.time, Time(window_.samples - 1));
      const bool changes = forcing.until < Time(sample) * (1 - kRounding);
      const absl::Status status = Advance(forcing, changes ? forcing.until : Time(sample));
      if (status == TooStiff()) return status;
      // The stepper's own advice is for a simulation, not for a network that is still learning.
      if (!status.ok()) return absl::AbortedError("a rollout has run away");
    }
    samples_.push_back({state.poses, state.velocities});
  }
  return absl::OkStatus();
}

template class Rollout<chain::Bars>;
template class Rollout<chain::Rings>;

}  // namespace slinky::training
