#include "core/training/replay.h"

#include <algorithm>
#include <cmath>
#include <memory>

#include "core/chain/spaces.h"
#include "core/chain/stable_step.h"
#include "core/esnn/kernels.h"
#include "core/esnn/ring_law.h"
#include "core/scenario/properties.h"
#include "core/training/ring_recording.h"

namespace slinky::training {
namespace {

template <class Space>
constexpr bool kIsRings = std::is_same_v<Space, chain::Rings>;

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
  scenario.friction = 0;
  for (End& end : scenario.ends) end.clamp.reset();
  return scenario;
}

template <class Space>
std::unique_ptr<typename Space::Law> LawOf(const Network& network, const Scenario& scenario,
                                           const ForceOptions& options) {
  if constexpr (kIsRings<Space>) {
    return std::make_unique<esnn::RingLaw>(network, scenario);
  } else {
    return options.kernel == Kernel::kSimd ? esnn::MakeKernel(network, options.modulus_ratio)
                                           : esnn::MakeReference(network, options.modulus_ratio);
  }
}

// How a scenario's ends are held during a step that ends at `time`.
chain::RingEnds EndsOf(const Scenario& scenario, double time) {
  const Drive drive(scenario);
  const double pitch = scenario.start.span
                           ? *scenario.start.span / (scenario.helix()->cycles - 1)
                           : TurnOf(*scenario.helix(), scenario.section, scenario.material).pitch;
  chain::RingEnds ends;
  for (const int end : {kFirstEnd, kLastEnd}) {
    ends[end] = {drive.Holds(end, time) && drive.clamp(end)->support != Support::kPin, pitch};
  }
  return ends;
}

}  // namespace

std::vector<bool> GuidedBodies(const Demonstration& demonstration, int first, int last) {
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
    for (size_t body = 0; const StrainRange& bond : BondStrains(demonstration, frame)) {
      if (bond.min_stretch - scenario.helix()->radius * bond.max_bend < touching) {
        guided[body] = guided[body + 1] = true;
      }
      ++body;
    }
  }
  return guided;
}

ForceOptions ForceOptionsFor(const Scenario& scenario, double youngs_modulus) {
  return {.modulus_ratio = scenario.material.youngs_modulus / youngs_modulus,
          .pretension = scenario.helix()->pretension};
}

template <class Space>
Replay<Space>::Replay(const Network& network, const Demonstration& demonstration,
                      const ForceOptions& options)
    : demonstration_(demonstration),
      drive_(Unguided(demonstration)),
      chain_(std::make_shared<const chain::Model<Space>>(Unguided(demonstration)),
             LawOf<Space>(network, demonstration.scenario, options)),
      forcing_(demonstration.bars()),
      forces_([&] {
        if constexpr (kIsRings<Space>) {
          return TrainableRings(network, demonstration.scenario);
        } else {
          return TrainableForces(network, demonstration.bars(), options);
        }
      }()) {
  forcing_.guide = this;
  chain_.state.ends = EndsOf(demonstration.scenario, 0);
  Seek(0);
}

template <class Space>
void Replay<Space>::Cover(int first, int last) {
  guided_ = GuidedBodies(demonstration_, first, last);
  chain_.state.ends = EndsOf(demonstration_.scenario, (first + kMoment) * demonstration_.interval);
}

template <class Space>
void Replay<Space>::Read(int frame, Poses* poses, Vectors* velocities) const {
  poses->ReadRows(demonstration_.Poses(frame));
  velocities->ReadRows(demonstration_.Velocities(frame));
  if constexpr (kIsRings<Space>) {
    for (size_t i = 0; i < poses->size(); ++i) {
      const auto [x, y, z, qw, qx, qy, qz] = poses->Row(i);
      const auto [vx, vy, vz, wx, wy, wz] = velocities->Row(i);
      chain::SetRing({{x, y, z}, {qw, qx, qy, qz}, {vx, vy, vz}, {wx, wy, wz}}, i, poses,
                     velocities);
    }
  }
}

template <class Space>
void Replay<Space>::Seek(int frame) {
  chain_.state.time = frame * demonstration_.interval;
  Read(frame, &chain_.state.poses, &chain_.state.velocities);
  chain_.Evaluate(chain_.state.poses);
}

template <class Space>
const chain::Forcing<Space>& Replay<Space>::ForcingAfter(double time, double limit) {
  const double moment = kMoment * demonstration_.interval;
  chain_.model().ForcingAt(drive_, time + moment, &forcing_);
  for (size_t body = 0; body < guided_.size(); ++body) {
    if (guided_[body]) forcing_.Hold(body);
  }
  forcing_.until = std::min(drive_.NextEvent(time + moment), limit);
  return forcing_;
}

template <class Space>
void Replay<Space>::PullBack(const Poses& poses, const Vectors& weights, Vectors* by_poses) {
  if constexpr (kIsRings<Space>) {
    forces_.PullBack(poses, chain_.state.ends, weights, by_poses);
  } else {
    std::vector<double> pose_rows(demonstration_.frame_size()), weight_rows(pose_rows.size());
    poses.WriteRows(pose_rows);
    weights.WriteRows(weight_rows);
    std::vector<double> gradient_rows(by_poses ? pose_rows.size() : 0);
    if (by_poses) by_poses->WriteRows(gradient_rows);
    forces_.PullBack(pose_rows, weight_rows, gradient_rows);
    if (by_poses) by_poses->ReadRows(gradient_rows);
  }
}

template <class Space>
void Replay<Space>::Place(double time, Poses* poses, Vectors* velocities) const {
  constexpr int kCoordinates = Space::kCoordinates;
  const double interval = demonstration_.interval;
  const int frame = std::clamp(static_cast<int>(time / interval), 0, demonstration_.frames() - 2);
  const double s = time / interval - frame;
  for (size_t body = 0; body < guided_.size(); ++body) {
    if (!guided_[body]) continue;
    // At the frames before and after.
    const double* pose[2];
    double rate[2][kCoordinates];
    for (int side = 0; side < 2; ++side) {
      pose[side] = &demonstration_.Poses(frame + side)[kCoordinates * body];
      const double* velocity = &demonstration_.Velocities(frame + side)[Space::kDofs * body];
      if constexpr (kIsRings<Space>) {
        VelocitiesToRates(pose[side], velocity, rate[side]);
      } else {
        std::copy_n(velocity, kCoordinates, rate[side]);
      }
    }
    for (int k = 0; k < kCoordinates; ++k) {
      (*poses)[k][body] = pose[0][k] + s * s * (3 - 2 * s) * (pose[1][k] - pose[0][k]) +
                          interval * s * (1 - s) * ((1 - s) * rate[0][k] - s * rate[1][k]);
    }
    // Nothing reads them but Dormand-Prince's error estimate, which should not count these turns.
    velocities->SetRow(body, {});
  }
  Space::Normalize(poses);
}

template <class Space>
double Replay<Space>::StableStep(const StrainRange& range) const {
  const TurnProperties& turn = chain_.model().turn;
  return chain::StableStep<Space>(chain_.elastic(), range, turn.mass, turn.inertia);
}

template class Replay<chain::Bars>;
template class Replay<chain::Rings>;

}  // namespace slinky::training
