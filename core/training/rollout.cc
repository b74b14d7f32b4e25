#include "core/training/rollout.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "core/chain/dormand_prince.h"
#include "core/status_macros.h"

namespace slinky {
namespace {

using chain::DormandPrince;
using Vector = std::vector<double>;

void AddScaled(double factor, std::span<const double> x, std::span<double> y) {
  for (size_t i = 0; i < y.size(); ++i) y[i] += factor * x[i];
}

void Scale(double factor, std::span<double> x) {
  for (double& value : x) value *= factor;
}

absl::Status TooStiff() { return absl::AbortedError("the network has become far too stiff"); }

// Velocity Verlet, between two half steps of exact damping.
class VerletRollout : public Rollout {
 public:
  VerletRollout(Dynamics& dynamics, const Window& window, const SolverOptions& options)
      : Rollout(dynamics, window, options) {}

  void PullBack(const Trajectory& by_trajectory) override {
    Vector by_state(2 * size_);
    const std::span<double> by_poses = std::span(by_state).first(size_);
    const std::span<double> by_velocities = std::span(by_state).last(size_);
    Vector by_accelerations(size_);
    for (int n = static_cast<int>(tape_.size()) - 1; n > 0; --n) {
      if (n % substeps_ == 0) AddScaled(1, by_trajectory[n / substeps_], by_state);
      Scale(decay_, by_velocities);
      AddScaled(step_ / 2, by_velocities, by_accelerations);
      dynamics_.PullBack(Time(0) + n * step_, tape_[n], by_accelerations, by_poses);
      AddScaled(step_, by_poses, by_velocities);
      for (size_t i = 0; i < size_; ++i) by_accelerations[i] = step_ / 2 * by_velocities[i];
      Scale(decay_, by_velocities);
    }
    dynamics_.PullBack(Time(0), tape_[0], by_accelerations, {});
  }

 private:
  absl::Status Integrate() override {
    if (!(options_.step >= options_.least_step)) return TooStiff();
    const double sample = Time(1) - Time(0);
    substeps_ = static_cast<int>(std::ceil(sample / options_.step * (1 - 1e-9)));
    step_ = sample / substeps_;
    decay_ = std::exp(-damping_ * step_ / 2);

    Vector state = trajectory_[0];
    const std::span<double> poses = std::span(state).first(size_);
    const std::span<double> velocities = std::span(state).last(size_);
    Vector accelerations(size_);
    const auto accelerate = [&](int n) {
      dynamics_.Accelerations(Time(0) + n * step_, poses, accelerations);
      tape_.emplace_back(poses.begin(), poses.end());
    };
    accelerate(0);
    for (int n = 1; n <= substeps_ * (window_.samples - 1); ++n) {
      Scale(decay_, velocities);
      AddScaled(step_ / 2, accelerations, velocities);
      AddScaled(step_, velocities, poses);
      accelerate(n);
      AddScaled(step_ / 2, accelerations, velocities);
      Scale(decay_, velocities);
      if (n % substeps_ == 0) trajectory_.push_back(state);
    }
    return absl::OkStatus();
  }

  int substeps_ = 1;
  double step_ = 0;
  double decay_ = 1;
  std::vector<Vector> tape_;
};

// Samples come from the dense output. The gradient treats the accepted step sizes as given.
class DormandPrinceRollout : public Rollout {
 public:
  DormandPrinceRollout(Dynamics& dynamics, const Window& window, const SolverOptions& options)
      : Rollout(dynamics, window, options) {}

  void PullBack(const Trajectory& by_trajectory) override {
    Vector by_state(2 * size_);
    std::array<Vector, kStages> by_rates;
    by_rates.fill(Vector(2 * size_));
    int sample = window_.samples - 1;
    for (auto step = tape_.rbegin(); step != tape_.rend(); ++step) {
      // This step's last rate was the next one's first, and its last stage that one's start.
      std::swap(by_rates.front(), by_rates.back());
      for (int i = 0; i + 1 < kStages; ++i) std::ranges::fill(by_rates[i], 0);
      Vector by_stage = std::exchange(by_state, Vector(2 * size_));
      for (; Time(sample) > step->begin; --sample) {
        const DormandPrince::Weights weights =
            DormandPrince::DenseWeights((Time(sample) - step->begin) / step->size);
        Spread(by_trajectory[sample], weights, kStages, step->size, by_state, by_rates);
      }
      for (int i = kStages - 1; i > 0; --i) {
        PullBackRate(step->begin + DormandPrince::kC[i] * step->size, step->poses[i - 1],
                     by_rates[i], by_stage);
        Spread(by_stage, DormandPrince::kA[i], i, step->size, by_state, by_rates);
        std::ranges::fill(by_stage, 0);
      }
    }
    PullBackRate(Time(0), std::span(trajectory_[0]).first(size_), by_rates[0], by_state);
  }

 private:
  static constexpr int kStages = DormandPrince::kStages;

  struct Step {
    double begin;
    double size;
    std::array<Vector, kStages - 1> poses;  // Of all stages but the first.
  };

  absl::Status Integrate() override {
    const auto rate = [this](double time, std::span<const double> y, std::span<double> out) {
      std::ranges::copy(y.last(size_), out.begin());
      dynamics_.Accelerations(time, y.first(size_), out.last(size_));
      AddScaled(-damping_, y.last(size_), out.last(size_));
    };
    DormandPrince solver(2 * size_, rate,
                         {.tolerance = options_.tolerance,
                          .first_step = std::min(Time(1) - Time(0), 10 * options_.least_step),
                          .min_step = options_.least_step / 100});
    solver.Reset(Time(0), trajectory_[0]);
    for (int sample = 1; sample < window_.samples; ++sample) {
      while (solver.time() < Time(sample)) {
        const double spent = static_cast<double>(tape_.size()) * options_.least_step;
        if (spent > Time(sample) - Time(0) + 10 * options_.least_step ||
            !solver.Step(Time(window_.samples - 1)).ok()) {
          return TooStiff();
        }
        Step& step = tape_.emplace_back(Step{solver.step_begin(), solver.step_size()});
        for (int i = 1; i < kStages; ++i) {
          const std::span<const double> poses = solver.stage_state(i).first(size_);
          step.poses[i - 1].assign(poses.begin(), poses.end());
        }
      }
      solver.Interpolate(Time(sample), trajectory_.emplace_back(2 * size_));
    }
    return absl::OkStatus();
  }

  // The adjoint of y = y₀ + step × Σ weights × rates.
  static void Spread(const Vector& by_y, const DormandPrince::Weights& weights, int count,
                     double step, Vector& by_start, std::array<Vector, kStages>& by_rates) {
    AddScaled(1, by_y, by_start);
    for (int j = 0; j < count; ++j) AddScaled(step * weights[j], by_y, by_rates[j]);
  }

  void PullBackRate(double time, std::span<const double> poses, std::span<const double> by_rate,
                    std::span<double> by_state) {
    dynamics_.PullBack(time, poses, by_rate.last(size_), by_state.first(size_));
    AddScaled(1, by_rate.first(size_), by_state.last(size_));
    AddScaled(-damping_, by_rate.last(size_), by_state.last(size_));
  }

  std::vector<Step> tape_;
};

}  // namespace

std::unique_ptr<Rollout> Rollout::Create(Dynamics& dynamics, const Window& window,
                                         const SolverOptions& options) {
  if (options.integrator == EsnnIntegrator::kVerlet) {
    return std::make_unique<VerletRollout>(dynamics, window, options);
  }
  return std::make_unique<DormandPrinceRollout>(dynamics, window, options);
}

Rollout::Rollout(Dynamics& dynamics, const Window& window, const SolverOptions& options)
    : dynamics_(dynamics),
      window_(window),
      options_(options),
      size_(dynamics.demonstration().frame_size()),
      damping_(dynamics.demonstration().scenario.damping) {}

double Rollout::Time(int sample) const {
  return window_.Frame(sample) * dynamics_.demonstration().interval;
}

absl::Status Rollout::Run() {
  dynamics_.Cover(window_.first, window_.last());
  const Demonstration& demonstration = dynamics_.demonstration();
  Vector& start = trajectory_.emplace_back(2 * size_);
  for (size_t i = 0; i < size_; ++i) {
    start[i] = demonstration.Poses(window_.first)[i];
    if (!dynamics_.guided(i / 3)) start[size_ + i] = demonstration.Velocities(window_.first)[i];
  }
  SLINKY_RETURN_IF_ERROR(Integrate());
  const bool finite =
      std::ranges::all_of(trajectory_.back(), [](double x) { return std::isfinite(x); });
  return finite ? absl::OkStatus() : absl::AbortedError("a rollout has run away");
}

}  // namespace slinky
