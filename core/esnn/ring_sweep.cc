#include "core/esnn/ring_sweep.h"

#include <cmath>
#include <functional>
#include <utility>

#include "core/scenario/properties.h"

namespace slinky::esnn {
namespace {

using chain::Sixes;

// ∂ ln stiffness / ∂ ln property of the barrier. Its default is proportional to the modulus or to
// the density, whichever gives more.
double BarrierExponent(Scenario scenario, double Material::*property) {
  constexpr double kFactor = 1 + 1e-6;
  const double before = BarrierOf(scenario).stiffness;
  scenario.material.*property *= kFactor;
  return std::log(BarrierOf(scenario).stiffness / before) / std::log(kFactor);
}

}  // namespace

RingSweep::RingSweep(const Scenario& scenario, const Network& network,
                     const chain::Model<chain::Rings>& model, const RolloutInputs& inputs)
    : scenario_(scenario),
      model_(model),
      inputs_(inputs),
      drive_(scenario),
      law_(network, scenario),
      elastic_(&law_, model.bodies()),
      pulled_(model.bodies()),
      adjoint_(model, std::bind_front(&RingSweep::PullBackForces, this)) {
  adjoint_.on_guide = std::bind_front(&RingSweep::PullBackSupports, this);
  for (const int end : {kFirstEnd, kLastEnd})
    gradient_.clamps[end].resize(inputs.clamps[end].size());
  gradient_.loads.resize(6 * scenario.loads.size() * inputs.steps);
}

void RingSweep::AddWeights(const Snapshot& state, std::span<const double> weights) {
  AddRingWeights(state.poses, state.velocities, weights, slopes());
}

void RingSweep::StepBack(int index, const Forcing& forcing, const Snapshot& start,
                         const Snapshot& end) {
  index_ = index;
  forcing_ = &forcing;
  if (start.ends == end.ends) {
    adjoint_.StepBack(forcing, start, end);
  } else {
    // A clamp has let go, so the step began with other forces than the one before ended with.
    Snapshot released = start;
    released.ends = end.ends;
    elastic_.SetEnds(end.ends);
    elastic_.Evaluate(start.poses);
    released.elastic_forces = elastic_.forces();
    adjoint_.StepBack(forcing, released, end);
    adjoint_.Flush(released);
  }
  const size_t loads = scenario_.loads.size();
  for (size_t n = 0; n < loads; ++n) {
    const Load& load = scenario_.loads[n];
    if (inputs_.loads.empty() && !Drive::Acts(load, end.time)) continue;
    const auto by_load = adjoint_.by_external_forces.Row(model_.BodyAt(load.at));
    for (int k = 0; k < 6; ++k) gradient_.loads[6 * (loads * index + n) + k] += by_load[k];
  }
  if (loads > 0) adjoint_.by_external_forces.Clear();
}

void RingSweep::PullBackForces(const Snapshot& at, const Sixes& weights, Sixes* by_poses) {
  elastic_.SetEnds(at.ends);
  elastic_.Evaluate(at.poses);
  elastic_.PullBack(weights, &pulled_);
  AddScaled(*by_poses, 1, pulled_, by_poses);
  by_log_elastic_ += Dot(weights, elastic_.forces());
  gradient_.pretension -= law_.PowerByPretension(elastic_.bonds().strain, elastic_.strain_rates());
}

void RingSweep::PullBackSupports(const Snapshot& end) {
  for (const int side : {kFirstEnd, kLastEnd}) {
    if (!drive_.Holds(side, end.time)) continue;
    const SupportSlopes support =
        PullBackSupport(*forcing_, end.poses, model_.EndBody(side), drive_.PoseAt(side, end.time),
                        drive_.VelocityAt(side, end.time), slopes());
    std::vector<double>& by_path = gradient_.clamps[side];
    // The clamp is this far on its way from the last pose of its path to the next.
    const double share = end.time / inputs_.step - index_;
    for (size_t k = 0; k < 6; ++k) {
      by_origins_[side][k] += support.by_origin[k];
      if (by_path.empty()) continue;
      const double by_change = share * support.by_pose[k] + support.by_rate[k] / inputs_.step;
      const size_t next = 6 * static_cast<size_t>(index_) + k;
      by_path[next] += by_change;
      if (index_ > 0) by_path[next - 6] += support.by_pose[k] - by_change;
    }
  }
}

// The last static solve decides the start. Its equilibrium moves with the forces that act in it.
void RingSweep::PullBackStaticStart(chain::Chain<chain::Rings>& chain) {
  Forcing forcing = model_.HeldAtBothEnds();
  if (scenario_.start.equilibrium) {
    model_.ForcingAt(drive_, 0, &forcing);
  } else {
    for (chain::RingEnd& end : chain.state.ends) {
      end = {.clamped = true,
             .grip_pitch = *scenario_.start.span / static_cast<double>(model_.bodies() - 1)};
    }
    chain.Evaluate(chain.state.poses);
  }
  const Sixes by_forces = PullBackEquilibrium(chain, forcing, adjoint_.by_poses);
  Sixes others(model_.bodies());
  PullBackForces(Snapshot(chain), by_forces, &others);
  chain.TotalForces(forcing, &others);
  adjoint_.by_log_barrier += Dot(by_forces, others) - Dot(by_forces, forcing.force) -
                             Dot(by_forces, chain.elastic().forces());
  for (size_t i = 0; scenario_.start.equilibrium && i < model_.bodies(); ++i) {
    for (int k = 0; k < 3; ++k) {
      adjoint_.by_log_turn_mass += by_forces[k][i] * model_.turn.mass * model_.gravity[k];
    }
  }
}

RolloutGradient RingSweep::Finish(chain::Chain<chain::Rings>& chain) && {
  const Snapshot start(chain);
  adjoint_.Flush(start);
  Forcing held(model_.bodies());
  model_.ForcingAt(drive_, 0, &held);
  held.KeepFreePart(&adjoint_.by_velocities);
  for (const int end : {kFirstEnd, kLastEnd}) {
    for (int k = 0; k < 6; ++k) adjoint_.by_poses[k][model_.EndBody(end)] += by_origins_[end][k];
  }
  gradient_.start.resize(kRingNumbers * model_.bodies());
  WriteRingSlopes(start.poses, start.velocities, slopes(), gradient_.start);
  if (scenario_.start.equilibrium || scenario_.start.span) PullBackStaticStart(chain);

  // The impact time is proportional to the root of the density over the modulus.
  const double by_log_impact = adjoint_.by_log_impact_time / 2;
  const auto by_property = [&](double Material::*property, double by_log) {
    return (by_log + BarrierExponent(scenario_, property) * adjoint_.by_log_barrier) /
           scenario_.material.*property;
  };
  gradient_.youngs_modulus =
      by_property(&Material::youngs_modulus,
                  by_log_elastic_ - by_log_impact - model_.pretension * gradient_.pretension);
  gradient_.density = by_property(&Material::density, adjoint_.by_log_turn_mass + by_log_impact);
  gradient_.damping = adjoint_.by_damping;
  return std::move(gradient_);
}

}  // namespace slinky::esnn
