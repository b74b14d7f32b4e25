// ChainEngine's frames and summary.
#ifndef SLINKY_CORE_ESNN_CHAIN_FRAMES_INL_H_
#define SLINKY_CORE_ESNN_CHAIN_FRAMES_INL_H_

#include <algorithm>
#include <cmath>

#include "core/chain/spaces.h"
#include "core/esnn/chain_engine.h"
#include "core/esnn/warnings.h"

namespace slinky::esnn {

template <class Space>
void ChainEngine<Space>::ObserveMotion() const {
  chain_.model().ForcingAt(drive(), chain_.state.time, &forcing_);
  stepper_->Observe(forcing_, &velocities_, &forces_);
}

template <class Space>
auto ChainEngine<Space>::Weigh() const -> Balance {
  const chain::Model<Space>& model = chain_.model();
  const chain::State<Space>& state = chain_.state;
  ObserveMotion();
  Balance balance{.surroundings = Survey(state.last_step > 0)};
  Energies& energies = balance.energies;
  energies = {.kinetic = chain_.KineticEnergy(velocities_),
              .elastic = chain_.elastic().Energy() + energy_offset_,
              .contact = chain_.ContactEnergy() + balance.surroundings.energy};
  for (int k = 0; k < Space::kTranslations; ++k) {
    energies.gravitational -=
        model.gravity[k] * chain::Dot(model.mass.column(k), state.poses.column(k));
  }

  // The whole velocities hold half an impulse of contact that no step has booked yet.
  const double unbooked =
      chain_.contact() ? chain_.KineticEnergy(state.velocities) - energies.kinetic : 0;
  const chain::Books& books = state.books;
  balance.ledger = {.work = books.work,
                    .damping = books.damping,
                    .contact = books.absorbed + unbooked - energies.contact,
                    .friction = books.friction};
  balance.ledger.numerical =
      books.opening + books.work - balance.ledger.losses() - energies.total();
  return balance;
}

template <class Space>
void ChainEngine<Space>::Observe(const FrameOptions& options, Frame* frame) {
  Balance balance = Weigh();
  frame->time = chain_.state.time;
  frame->energies = balance.energies;
  frame->ledger = balance.ledger;
  frame->reactions = Reactions();
  frame->min_gap = chain_.contact() ? std::optional(balance.surroundings.least_gap) : std::nullopt;
  frame->obstacle_forces = std::move(balance.surroundings.obstacle_forces);
  frame->range_excess = RangeExcess(chain_.bonds().range);
  frame->node_velocities.clear();
  frame->width_directions.clear();
  ObserveBodies(options, velocities_, frame);
  frame->wire_forces.clear();
  frame->wire_moments.clear();
  frame->stress.clear();
  if (options.stress) ObserveWire(frame);
}

template <class Space>
double ChainEngine<Space>::RangeExcess(const StrainRange& met) const {
  const std::optional<StrainRange> trained = TrainedRange(met);
  return trained ? trained->Excess(met) : 0;
}

// A support gives its body the acceleration that the other forces do not.
template <class Space>
std::array<std::optional<Wrench>, 2> ChainEngine<Space>::Reactions() const {
  const chain::Model<Space>& model = chain_.model();
  const chain::State<Space>& state = chain_.state;
  std::array<std::optional<Wrench>, 2> reactions;
  for (const int end : {kFirstEnd, kLastEnd}) {
    if (!drive().Holds(end, state.time)) continue;
    const size_t body = model.EndBody(end);
    auto needed = supports_.Acceleration(end, state.time, state.poses);
    for (int k = 0; k < Space::kDofs; ++k) {
      needed[k] = model.mass[k][body] * (needed[k] + model.damping * state.velocities[k][body]) -
                  forces_[k][body];
    }
    const auto free = forcing_.FreePart(body, needed);
    Wrench& reaction = reactions[end].emplace();
    for (int k = 0; k < Space::kDofs; ++k) {
      const int component = Space::kComponents[k];
      (component < 3 ? reaction.force : reaction.torque)[component % 3] = needed[k] - free[k];
    }
  }
  return reactions;
}

// The outer half turns belong to no bond, and are given no load.
template <class Space>
void ChainEngine<Space>::ObserveWire(Frame* frame) const {
  const size_t per_cycle = scenario_.der.nodes_per_cycle, nodes = chain_.bodies() * per_cycle + 1;
  frame->wire_forces.resize(nodes);
  frame->wire_moments.resize(nodes);
  frame->stress.resize(nodes);
  for (size_t node = per_cycle / 2; node + per_cycle / 2 < nodes; ++node) {
    const size_t bond = std::min((node + per_cycle / 2) / per_cycle, chain_.bodies() - 1);
    const double share =
        static_cast<double>(node) / static_cast<double>(per_cycle) - static_cast<double>(bond);
    const chain::WireLoad load =
        WireLoadAt(chain_.model().coil(), Space::LoadOf(chain_.elastic(), bond), share);
    frame->wire_forces[node] = Space::ToWorld(chain_.bonds(), bond, load.wrench.force);
    frame->wire_moments[node] = Space::ToWorld(chain_.bonds(), bond, load.wrench.torque);
    frame->stress[node] = load.stress.von_mises;
  }
}

template <class Space>
RunSummary ChainEngine<Space>::summary() const {
  chain::Record record = chain_.state.record;
  chain_.Sample(true, &record);
  const Balance balance = Weigh();
  RunSummary summary{.steps = record.steps,
                     .iterations = record.iterations,
                     .min_gap = chain_.contact() ? std::optional(record.min_gap) : std::nullopt,
                     .range_excess = RangeExcess(record.strains),
                     .ledger = balance.ledger,
                     .stable = record.stable,
                     .peak_stress = record.peak_stress};
  AddWarnings({scenario_, Space::kTranslations == 3, TrainedRange(record.strains), record,
               balance.energies, balance.ledger},
              &summary.warnings);
  summary.warnings.insert(summary.warnings.end(), warnings_.begin(), warnings_.end());
  return summary;
}

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_CHAIN_FRAMES_INL_H_
