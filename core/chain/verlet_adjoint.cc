#include "core/chain/verlet_adjoint.h"

#include <numeric>
#include <type_traits>
#include <utility>

#include "core/base/check.h"
#include "core/chain/ring_adjoint.h"
#include "core/chain/spaces.h"

namespace slinky::chain {
namespace {

// ∂ ln gain / ∂ damping of a Kick, in s.
double LogGainSlope(double damping, double duration) {
  // Below this the series is closer than the formula, whose two terms cancel.
  constexpr double kSmall = 1e-4;
  const double decay = damping * duration;
  return duration * (decay < kSmall ? decay / 12 - 0.5 : 1 / std::expm1(decay) - 1 / decay);
}

// Back through Space::Drift.
void DriftBack(const Triples& /*from*/, double duration, const Triples& /*velocities*/,
               Triples* by_poses, Triples* by_velocities) {
  AddScaled(*by_velocities, duration, *by_poses, by_velocities);
}

template <size_t kCount>
double RowDot(const std::array<double, kCount>& a, const std::array<double, kCount>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

}  // namespace

template <class Space>
Snapshot<Space>::Snapshot(const Chain<Space>& chain, double last_lead)
    : time(chain.state.time),
      last_step(chain.state.last_step),
      lead(last_lead),
      ends(chain.state.ends),
      poses(chain.state.poses),
      velocities(chain.state.velocities),
      elastic_forces(chain.elastic().forces()) {
  if (chain.contact() && chain.contact()->forces()) contact_forces = *chain.contact()->forces();
}

template <class Space>
VerletAdjoint<Space>::VerletAdjoint(const Model<Space>& model, ForcePullBack pull_back)
    : by_poses(model.bodies()),
      by_velocities(model.bodies()),
      by_external_forces(model.bodies()),
      model_(model),
      pull_back_(std::move(pull_back)),
      by_elastic_forces_(model.bodies()),
      weights_(model.bodies()),
      drift_velocities_(model.bodies()) {
  SLINKY_CHECK(model.obstacles.empty() && model.friction == 0);
  if constexpr (std::is_same_v<Space, Rings>) {
    if (model.contact) rims_ = std::make_unique<RimAdjoint>(model);
  } else {
    SLINKY_CHECK(!model.contact);
  }
}

template <class Space>
VerletAdjoint<Space>::~VerletAdjoint() = default;

template <class Space>
void VerletAdjoint<Space>::StepBack(const Forcing<Space>& forcing, const Snapshot<Space>& start,
                                    const Snapshot<Space>& end) {
  const double step = end.last_step;
  const double contact_time = (start.last_step + step) / 2;
  const double contact_gain = Kick(model_.damping, contact_time).gain;
  drift_velocities_ = start.velocities;
  forcing.Accelerate(Kick(model_.damping, step / 2), start.elastic_forces, &drift_velocities_);
  if (end.contact_forces) forcing.Push(contact_gain, *end.contact_forces, &drift_velocities_);

  KickBack(forcing, step / 2, end, drift_velocities_);
  Flush(end);
  if constexpr (std::is_same_v<Space, Rings>) {
    if (end.contact_forces) {
      by_log_impact_time += rims_->PullBackEnd(
          {forcing, start.poses, end.poses, drift_velocities_, step, contact_gain, end.lead},
          by_velocities, &by_poses);
    }
  }
  if (on_guide) on_guide(end);
  ClearHeld(forcing);
  DriftBack(start.poses, step, drift_velocities_, &by_poses, &by_velocities);
  if constexpr (std::is_same_v<Space, Rings>) {
    if (end.contact_forces) {
      PushBack(forcing, contact_time, *end.contact_forces);
      by_log_barrier += Dot(weights_, *end.contact_forces);
      rims_->PullBackStart(weights_, &by_poses);
    }
  }
  KickBack(forcing, step / 2, start, start.velocities);
}

template <class Space>
void VerletAdjoint<Space>::Flush(const Snapshot<Space>& start) {
  pull_back_(start, by_elastic_forces_, &by_poses);
  by_elastic_forces_.Clear();
}

template <class Space>
void VerletAdjoint<Space>::PushBack(const Forcing<Space>& forcing, double duration,
                                    const Vectors& forces) {
  weights_.Clear();
  forcing.Push(Kick(model_.damping, duration).gain, by_velocities, &weights_);
  const double power = Dot(weights_, forces);
  by_damping += LogGainSlope(model_.damping, duration) * power;
  by_log_turn_mass -= power;
  for (const int end : {kFirstEnd, kLastEnd}) {
    const size_t body = model_.EndBody(end);
    by_log_turn_mass += (1 - TurnShare(body)) * RowDot(weights_.Row(body), forces.Row(body));
  }
}

template <class Space>
void VerletAdjoint<Space>::KickBack(const Forcing<Space>& forcing, double duration,
                                    const Snapshot<Space>& at, const Vectors& before) {
  PushBack(forcing, duration, at.elastic_forces);
  AddScaled(by_elastic_forces_, 1, weights_, &by_elastic_forces_);
  AddScaled(by_external_forces, 1, weights_, &by_external_forces);
  by_damping += LogGainSlope(model_.damping, duration) * Dot(weights_, forcing.force);
  // Gravity accelerates all masses alike.
  for (const size_t body : forcing.loaded) {
    auto load = forcing.force.Row(body);
    for (int k = 0; k < Space::kDofs; ++k) load[k] -= model_.weight[k][body];
    by_log_turn_mass -= TurnShare(body) * RowDot(weights_.Row(body), load);
  }

  // Damping does not slow what a support holds.
  const double keep = Kick(model_.damping, duration).keep;
  weights_ = by_velocities;
  for (const int end : {kFirstEnd, kLastEnd}) {
    const size_t body = model_.EndBody(end);
    weights_.SetRow(body, forcing.FreePart(body, weights_.Row(body)));
  }
  by_damping -= duration * keep * Dot(weights_, before);
  AddScaled(by_velocities, keep - 1, weights_, &by_velocities);
}

template <class Space>
void VerletAdjoint<Space>::ClearHeld(const Forcing<Space>& forcing) {
  for (size_t body = 0; body < model_.bodies(); ++body) {
    if (forcing.inverse_mass[0][body] > 0 && forcing.inverse_mass[Space::kDofs - 1][body] > 0)
      continue;
    by_poses.SetRow(body, forcing.FreePart(body, by_poses.Row(body)));
    by_velocities.SetRow(body, forcing.FreePart(body, by_velocities.Row(body)));
  }
}

#define SLINKY_INSTANTIATE(Space)  \
  template struct Snapshot<Space>; \
  template class VerletAdjoint<Space>;
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
