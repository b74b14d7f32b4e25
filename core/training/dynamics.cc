#include "core/training/dynamics.h"

#include <algorithm>
#include <cmath>

#include "core/scenario/properties.h"
#include "core/training/moving_bond.h"

namespace slinky {

std::vector<bool> GuidedBars(const Demonstration& demonstration, int first, int last) {
  const Scenario& scenario = demonstration.scenario;
  std::vector<bool> guided(demonstration.bars());
  const Drive drive(scenario);
  const double time = (first + 1e-6) * demonstration.interval;
  guided.front() = drive.Holds(kFirstEnd, time);
  guided.back() = drive.Holds(kLastEnd, time);
  if (!scenario.contact) return guided;
  // A bar is an average over its turn, which can touch a little before the bar does.
  const Barrier barrier = BarrierOf(scenario);
  const double touching = 1.25 * (barrier.wall + barrier.reach);
  for (int frame = first; frame <= last; ++frame) {
    const std::span<const double> poses = demonstration.Poses(frame);
    for (size_t bar = 0; bar + 1 < guided.size(); ++bar) {
      const Vec3 strain = MovingBond(&poses[3 * bar], &poses[3 * bar + 3]).strain();
      if (strain[0] - scenario.helix()->radius * std::abs(strain[2]) < touching) {
        guided[bar] = guided[bar + 1] = true;
      }
    }
  }
  return guided;
}

ForceOptions ForceOptionsFor(const Scenario& scenario, double youngs_modulus) {
  return {.modulus_ratio = scenario.material.youngs_modulus / youngs_modulus,
          .pretension = scenario.helix()->pretension};
}

Dynamics::Dynamics(const Network& network, const Demonstration& demonstration,
                   const ForceOptions& options)
    : demonstration_(demonstration),
      drive_(demonstration.scenario),
      forces_(network, demonstration.bars(), options),
      poses_(demonstration.frame_size()),
      by_forces_(demonstration.frame_size()) {
  const Scenario& scenario = demonstration.scenario;
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  for (int bar = 0; bar < demonstration.bars(); ++bar) {
    double mass = turn.mass;
    if (bar == 0) mass += scenario.ends[kFirstEnd].mass;
    if (bar == demonstration.bars() - 1) mass += scenario.ends[kLastEnd].mass;
    inverse_inertia_.insert(inverse_inertia_.end(), {1 / mass, 1 / mass, 1 / turn.inertia});
  }
}

void Dynamics::Cover(int first, int last) { guided_ = GuidedBars(demonstration_, first, last); }

// Between frames, a guided bar follows the cubic that has their poses and velocities.
void Dynamics::Complete(double time, std::span<const double> poses) {
  const double interval = demonstration_.interval;
  const int frame = std::clamp(static_cast<int>(time / interval), 0, demonstration_.frames() - 2);
  const double s = time / interval - frame;
  const std::span<const double> from = demonstration_.Poses(frame);
  const std::span<const double> to = demonstration_.Poses(frame + 1);
  const std::span<const double> leaving = demonstration_.Velocities(frame);
  const std::span<const double> arriving = demonstration_.Velocities(frame + 1);
  std::ranges::copy(poses, poses_.begin());
  for (size_t bar = 0; bar < guided_.size(); ++bar) {
    if (!guided_[bar]) continue;
    for (size_t i = 3 * bar; i < 3 * bar + 3; ++i) {
      poses_[i] = from[i] + s * s * (3 - 2 * s) * (to[i] - from[i]) +
                  interval * s * (1 - s) * ((1 - s) * leaving[i] - s * arriving[i]);
    }
  }
}

void Dynamics::Accelerations(double time, std::span<const double> poses,
                             std::span<double> accelerations) {
  Complete(time, poses);
  forces_.Forces(poses_, accelerations);
  for (const Load& load : drive_.loads()) {
    // Just after `time`, so that a load that only shaped the start is gone at time 0.
    if (!Drive::Acts(load, time + 1e-6 * demonstration_.interval)) continue;
    const size_t at = 3 * std::lround(load.at * (demonstration_.bars() - 1));
    accelerations[at] += load.force[0];
    accelerations[at + 1] += load.force[1];
    accelerations[at + 2] += load.torque[2];
  }
  const Vec3 gravity = {demonstration_.scenario.gravity[0], demonstration_.scenario.gravity[1], 0};
  for (size_t bar = 0; bar < guided_.size(); ++bar) {
    for (size_t j = 0, i = 3 * bar; j < 3; ++j, ++i) {
      accelerations[i] = guided_[bar] ? 0 : accelerations[i] * inverse_inertia_[i] + gravity[j];
    }
  }
}

void Dynamics::PullBack(double time, std::span<const double> poses,
                        std::span<const double> by_accelerations, std::span<double> by_poses) {
  Complete(time, poses);
  for (size_t i = 0; i < by_forces_.size(); ++i) {
    by_forces_[i] = guided_[i / 3] ? 0 : by_accelerations[i] * inverse_inertia_[i];
  }
  forces_.PullBack(poses_, by_forces_, by_poses);
}

}  // namespace slinky
