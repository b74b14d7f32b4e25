#include "core/training/losses.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "core/chain/ring_frames.h"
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

// The motion that takes a turn from where it was `observed` to where it is.
std::array<double, 3> Miss(const chain::Triples& poses, const chain::Triples& observed,
                           size_t bar) {
  return {poses[0][bar] - observed[0][bar], poses[1][bar] - observed[1][bar],
          poses[2][bar] - observed[2][bar]};
}

std::array<double, 6> Miss(const chain::RingPoses& poses, const chain::RingPoses& observed,
                           size_t ring) {
  const Eigen::Vector3d shift = VectorAt(poses, 0, ring) - VectorAt(observed, 0, ring);
  const Eigen::AngleAxisd turn(QuaternionAt(poses, ring) *
                               QuaternionAt(observed, ring).conjugate());
  const Eigen::Vector3d rotation = turn.angle() * turn.axis();
  return {shift.x(), shift.y(), shift.z(), rotation.x(), rotation.y(), rotation.z()};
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

Loss MatchingLoss(Replay<chain::Bars>& replay, std::span<const int> frames,
                  const MatchingOptions& options) {
  const Demonstration& demonstration = replay.demonstration();
  const int bars = demonstration.bars();
  const Vec3 levers = Levers(demonstration);
  const double share = 1.0 / static_cast<double>(frames.size() * demonstration.frame_size());
  std::vector<double> errors(demonstration.frame_size());
  std::vector<double> weights(errors.size());
  chain::Bars::Vectors forces(bars);
  double loss = 0;
  for (const int frame : frames) {
    replay.Cover(frame - kMatchingMargin, frame + kMatchingMargin);
    const auto skipped = [&](int bar) {
      return replay.guided(bar) ? options.clamped_end_bars : options.free_end_bars;
    };
    const double time = frame * demonstration.interval;
    const std::vector<double> observed = ObservedAccelerations(demonstration, frame);
    replay.Seek(frame);
    const chain::Forcing<chain::Bars>& forcing = replay.ForcingAfter(time, time);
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
    chain::Bars::Vectors& by_forces = forces;
    for (int i = 0; i < 3 * bars; ++i) {
      by_forces[i % 3][i / 3] = errors[i] * weights[i] * forcing.inverse_mass[i % 3][i / 3];
    }
    replay.PullBack(replay.chain().state.poses, by_forces, nullptr);
  }
  return {loss, replay.WeightGradient()};
}

template <class Space>
absl::StatusOr<Loss> RolloutLoss(Replay<Space>& replay, const Window& window,
                                 const SolverOptions& solver, const TrajectoryWeights& weights) {
  const auto rollout = Rollout<Space>::Create(replay, window, solver);
  SLINKY_RETURN_IF_ERROR(rollout->Run());
  const double share =
      1.0 / static_cast<double>(2 * Space::kDofs * weights.bodies.size() * window.samples);
  const typename Space::Vectors zero(replay.chain().bodies());
  std::vector<typename Rollout<Space>::Slope> slopes(window.samples, {zero, zero});
  auto observed = rollout->samples().front();
  double loss = 0;
  // Gives the derivative.
  const auto add = [&](double miss, double weight) {
    loss += share * weight * weight * miss * miss;
    return 2 * share * weight * weight * miss;
  };
  for (int sample = 1; sample < window.samples; ++sample) {
    replay.Read(window.Frame(sample), &observed.poses, &observed.velocities);
    const auto& [poses, velocities] = rollout->samples()[sample];
    for (const int body : weights.bodies) {
      if (replay.guided(body)) continue;
      const auto miss = Miss(poses, observed.poses, body);
      for (int k = 0; k < Space::kDofs; ++k) {
        const int rotates = k >= Space::kTranslations;
        slopes[sample].by_poses[k][body] = add(miss[k], weights.pose[rotates]);
        slopes[sample].by_velocities[k][body] =
            add(velocities[k][body] - observed.velocities[k][body], weights.velocity[rotates]);
      }
    }
  }
  rollout->PullBack(slopes);
  Loss result = {loss, replay.WeightGradient()};
  if (!std::ranges::all_of(result.gradient, [](double slope) { return std::isfinite(slope); })) {
    return absl::AbortedError("a rollout is so unstable that its gradient overflows");
  }
  return result;
}

template <class Space>
std::optional<double> ValidationError(Replay<Space>& replay, const SolverOptions& solver) {
  const Demonstration& demonstration = replay.demonstration();
  const int last = demonstration.frames() - 1;
  const int stride = std::min(SampleStride(demonstration.scenario, demonstration.interval), last);
  const int intervals = std::min(last / stride, kLongestWindow + demonstration.held_out / stride);
  const Window window = {last - intervals * stride, stride, intervals + 1};
  const auto rollout = Rollout<Space>::Create(replay, window, solver);
  if (!rollout->Run().ok()) return std::numeric_limits<double>::infinity();
  double squares = 0;
  int count = 0;
  for (int sample = intervals; window.Frame(sample) >= demonstration.training_frames(); --sample) {
    const std::span<const double> observed = demonstration.Poses(window.Frame(sample));
    const typename Space::Poses& poses = rollout->samples()[sample].poses;
    for (size_t body = 0; body < poses.size(); ++body) {
      if (replay.guided(body)) continue;
      for (int k = 0; k < Space::kTranslations; ++k) {
        squares += std::pow(poses[k][body] - observed[Space::kCoordinates * body + k], 2);
      }
      ++count;
    }
  }
  if (count == 0) return std::nullopt;
  return std::sqrt(squares / count) / ReachOf(demonstration);
}

#define SLINKY_INSTANTIATE(Space)                                                                \
  template absl::StatusOr<Loss> RolloutLoss(Replay<Space>&, const Window&, const SolverOptions&, \
                                            const TrajectoryWeights&);                           \
  template std::optional<double> ValidationError(Replay<Space>&, const SolverOptions&);
SLINKY_INSTANTIATE(chain::Bars)
SLINKY_INSTANTIATE(chain::Rings)

}  // namespace slinky::training
