#include "core/training/losses.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "core/status_macros.h"

namespace slinky::training {
namespace {

// Smooth L1 is quadratic up to this, in units of the scale.
constexpr double kKnee = 0.1;

// Factors that turn x, y and alpha into lengths whose rates carry equal kinetic energy.
Vec3 Levers(const Demonstration& demonstration) {
  return {1, 1, demonstration.scenario.helix()->radius / std::numbers::sqrt2};
}

// What the forces should give: to fourth order, with damping taken out.
std::vector<double> ObservedAccelerations(const Demonstration& demonstration, int frame) {
  constexpr double kStencil[] = {-1, 16, -30, 16, -1};
  const double interval = demonstration.interval;
  std::vector<double> accelerations(demonstration.frame_size());
  for (size_t i = 0; i < accelerations.size(); ++i) {
    double sum = 0;
    for (int k = 0; k < 5; ++k) sum += kStencil[k] * demonstration.Poses(frame + k - 2)[i];
    accelerations[i] = sum / (12 * interval * interval) +
                       demonstration.scenario.damping * demonstration.Velocities(frame)[i];
  }
  return accelerations;
}

// Averages each bar's three numbers with its neighbours', since errors that alternate from bar to
// bar hardly move the chain. This map is its own transpose.
void Smooth(std::vector<double>& values) {
  const std::vector<double> old = values;
  for (size_t i = 0; i < old.size(); ++i) {
    values[i] =
        (2 * old[i] + (i >= 3 ? old[i - 3] : 0) + (i + 3 < old.size() ? old[i + 3] : 0)) / 4;
  }
}

}  // namespace

double AccelerationScale(const Demonstration& demonstration) {
  const Vec3 levers = Levers(demonstration);
  const Vec3 gravity = {demonstration.scenario.gravity[0], demonstration.scenario.gravity[1], 0};
  double squares = 0;
  int64_t count = 0;
  for (int frame = kMatchingMargin; frame + kMatchingMargin < demonstration.training_frames();
       ++frame, count += demonstration.bars()) {
    const std::vector<double> accelerations = ObservedAccelerations(demonstration, frame);
    for (size_t i = 0; i < accelerations.size(); ++i) {
      squares += std::pow(levers[i % 3] * (accelerations[i] - gravity[i % 3]), 2);
    }
  }
  return std::sqrt(squares / static_cast<double>(count));
}

Loss MatchingLoss(Replay& replay, std::span<const int> frames, const MatchingOptions& options) {
  const Demonstration& demonstration = replay.demonstration();
  const int bars = demonstration.bars();
  const Vec3 levers = Levers(demonstration);
  const double share = 1.0 / static_cast<double>(frames.size() * demonstration.frame_size());
  std::vector<double> errors(demonstration.frame_size());
  std::vector<double> weights(errors.size());
  Replay::Space::Vectors forces(bars);
  double loss = 0;
  for (const int frame : frames) {
    replay.Cover(frame - kMatchingMargin, frame + kMatchingMargin);
    const auto skipped = [&](int bar) {
      return replay.guided(bar) ? options.clamped_end_bars : options.free_end_bars;
    };
    const double time = frame * demonstration.interval;
    const std::vector<double> observed = ObservedAccelerations(demonstration, frame);
    replay.Seek(frame);
    const chain::Forcing<Replay::Space>& forcing = replay.ForcingAfter(time, time);
    replay.chain().TotalForces(forcing, &forces);
    for (int i = 0; i < 3 * bars; ++i) {
      const int bar = i / 3;
      const bool used = !replay.guided(bar) && bar >= skipped(0) && bar < bars - skipped(bars - 1);
      weights[i] = used ? levers[i % 3] / options.scale : 0;
      const double acceleration = forcing.inverse_mass[i % 3][bar] * forces[i % 3][bar];
      errors[i] = weights[i] * (acceleration - observed[i]);
    }
    Smooth(errors);
    for (double& error : errors) {
      const double slope = std::clamp(error / kKnee, -1.0, 1.0);
      loss += share * slope * (error - slope * kKnee / 2);
      error = share * slope;
    }
    Smooth(errors);
    Replay::Space::Vectors& by_forces = forces;
    for (int i = 0; i < 3 * bars; ++i) {
      by_forces[i % 3][i / 3] = errors[i] * weights[i] * forcing.inverse_mass[i % 3][i / 3];
    }
    replay.PullBack(replay.chain().state.poses, by_forces, nullptr);
  }
  return {loss, replay.WeightGradient()};
}

absl::StatusOr<Loss> RolloutLoss(Replay& replay, const Window& window, const SolverOptions& solver,
                                 const TrajectoryWeights& weights) {
  const std::unique_ptr<Rollout> rollout = Rollout::Create(replay, window, solver);
  SLINKY_RETURN_IF_ERROR(rollout->Run());
  const Demonstration& demonstration = replay.demonstration();
  const size_t size = demonstration.frame_size();
  const double share = 1.0 / static_cast<double>(6 * weights.bars.size() * window.samples);
  Trajectory by_trajectory(window.samples, std::vector<double>(2 * size));
  double loss = 0;
  for (int sample = 1; sample < window.samples; ++sample) {
    const auto compare = [&](size_t at, double observed, double weight) {
      const double error = weight * (rollout->trajectory()[sample][at] - observed);
      loss += share * error * error;
      by_trajectory[sample][at] = 2 * share * weight * error;
    };
    const int frame = window.Frame(sample);
    for (const int bar : weights.bars) {
      if (replay.guided(bar)) continue;
      for (int j = 0, i = 3 * bar; j < 3; ++j, ++i) {
        compare(i, demonstration.Poses(frame)[i], weights.pose[j]);
        compare(size + i, demonstration.Velocities(frame)[i], weights.velocity[j]);
      }
    }
  }
  rollout->PullBack(by_trajectory);
  Loss result = {loss, replay.WeightGradient()};
  if (!std::ranges::all_of(result.gradient, [](double slope) { return std::isfinite(slope); })) {
    return absl::AbortedError("a rollout is so unstable that its gradient overflows");
  }
  return result;
}

std::optional<double> ValidationError(Replay& replay, const SolverOptions& solver) {
  const Demonstration& demonstration = replay.demonstration();
  const int last = demonstration.frames() - 1;
  const int stride = std::min(SampleStride(demonstration.scenario, demonstration.interval), last);
  const int intervals = std::min(last / stride, kLongestWindow + demonstration.held_out / stride);
  const Window window = {last - intervals * stride, stride, intervals + 1};
  const std::unique_ptr<Rollout> rollout = Rollout::Create(replay, window, solver);
  if (!rollout->Run().ok()) return std::numeric_limits<double>::infinity();
  double squares = 0;
  int count = 0;
  for (int sample = intervals; window.Frame(sample) >= demonstration.training_frames(); --sample) {
    const std::span<const double> observed = demonstration.Poses(window.Frame(sample));
    const std::vector<double>& state = rollout->trajectory()[sample];
    for (size_t i = 0; i < observed.size(); i += 3) {
      if (replay.guided(i / 3)) continue;
      squares += std::pow(state[i] - observed[i], 2) + std::pow(state[i + 1] - observed[i + 1], 2);
      ++count;
    }
  }
  if (count == 0) return std::nullopt;
  return std::sqrt(squares / count) / ReachOf(demonstration);
}

}  // namespace slinky::training
