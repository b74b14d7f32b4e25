#include "core/training/replay.h"

#include <algorithm>
#include <cmath>
#include <memory>

#include "core/esnn/kernels.h"
#include "core/scenario/properties.h"
#include "core/training/moving_bond.h"

namespace slinky::training {
namespace {

// Of the interval between frames. A clamp or load that ends at a frame's time is gone this soon
// after.
constexpr double kMoment = 1e-6;
// A bar is an average over its turn, whose wire can touch while the bar's gap is this many times
// that at which the barrier begins.
constexpr double kTouchingMargin = 1.25;

// The demonstration's body and loads, without what the guided bars stand in for.
Scenario Unguided(const Demonstration& demonstration) {
  Scenario scenario = demonstration.scenario;
  scenario.contact = false;
  for (End& end : scenario.ends) end.clamp.reset();
  return scenario;
}

std::unique_ptr<chain::Elasticity> LawOf(const Network& network, const ForceOptions& options) {
  return options.kernel == Kernel::kSimd ? esnn::MakeKernel(network, options.modulus_ratio)
                                         : esnn::MakeReference(network, options.modulus_ratio);
}

}  // namespace

std::vector<bool> GuidedBars(const Demonstration& demonstration, int first, int last) {
  const Scenario& scenario = demonstration.scenario;
  std::vector<bool> guided(demonstration.bars());
  const Drive drive(scenario);
  const double time = (first + kMoment) * demonstration.interval;
  guided.front() = drive.Holds(kFirstEnd, time);
  guided.back() = drive.Holds(kLastEnd, time);
  if (!scenario.contact) return guided;
  const Barrier barrier = BarrierOf(scenario);
  const double touching = kTouchingMargin * (barrier.wall + barrier.reach);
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

Replay::Replay(const Network& network, const Demonstration& demonstration,
               const ForceOptions& options)
    : demonstration_(demonstration),
      drive_(Unguided(demonstration)),
      chain_(std::make_shared<const chain::Model<Space>>(Unguided(demonstration)),
             LawOf(network, options)),
      forcing_(demonstration.bars()),
      forces_(network, demonstration.bars(), options),
      pose_rows_(demonstration.frame_size()),
      weight_rows_(pose_rows_.size()),
      gradient_rows_(pose_rows_.size()) {
  forcing_.guide = this;
}

void Replay::Cover(int first, int last) { guided_ = GuidedBars(demonstration_, first, last); }

void Replay::Seek(int frame) {
  chain_.state.time = frame * demonstration_.interval;
  chain_.state.poses.ReadRows(demonstration_.Poses(frame));
  chain_.state.velocities.ReadRows(demonstration_.Velocities(frame));
  chain_.Evaluate(chain_.state.poses);
}

const chain::Forcing<Replay::Space>& Replay::ForcingAfter(double time, double limit) {
  const double moment = kMoment * demonstration_.interval;
  chain_.model().ForcingAt(drive_, time + moment, &forcing_);
  for (size_t bar = 0; bar < guided_.size(); ++bar) {
    if (guided_[bar]) forcing_.Hold(bar);
  }
  forcing_.until = std::min(drive_.NextEvent(time + moment), limit);
  return forcing_;
}

void Replay::PullBack(const Space::Poses& poses, const Space::Vectors& weights,
                      Space::Vectors* by_poses) {
  poses.WriteRows(pose_rows_);
  weights.WriteRows(weight_rows_);
  if (!by_poses) return forces_.PullBack(pose_rows_, weight_rows_, {});
  by_poses->WriteRows(gradient_rows_);
  forces_.PullBack(pose_rows_, weight_rows_, gradient_rows_);
  by_poses->ReadRows(gradient_rows_);
}

void Replay::Place(double time, Space::Poses* poses, Space::Vectors* velocities) const {
  const double interval = demonstration_.interval;
  const int frame = std::clamp(static_cast<int>(time / interval), 0, demonstration_.frames() - 2);
  const double s = time / interval - frame;
  const std::span<const double> from = demonstration_.Poses(frame);
  const std::span<const double> to = demonstration_.Poses(frame + 1);
  const std::span<const double> leaving = demonstration_.Velocities(frame);
  const std::span<const double> arriving = demonstration_.Velocities(frame + 1);
  for (size_t bar = 0; bar < guided_.size(); ++bar) {
    if (!guided_[bar]) continue;
    for (int k = 0; k < 3; ++k) {
      const size_t i = 3 * bar + k;
      (*poses)[k][bar] = from[i] + s * s * (3 - 2 * s) * (to[i] - from[i]) +
                         interval * s * (1 - s) * ((1 - s) * leaving[i] - s * arriving[i]);
      // Nothing reads them but Dormand-Prince's error estimate, which should not count these bars.
      (*velocities)[k][bar] = 0;
    }
  }
}

}  // namespace slinky::training
