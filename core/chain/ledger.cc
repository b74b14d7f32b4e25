#include "core/chain/ledger.h"

#include "core/chain/spaces.h"

namespace slinky::chain {

template <class Space>
std::array<double, Space::kDofs> Accountant<Space>::MotionOf(const Forcing<Space>& forcing,
                                                             size_t body, bool held) const {
  const auto whole = Space::Motion(chain_.state.poses, chain_.state.velocities, body);
  auto part = forcing.FreePart(body, whole);
  for (int k = 0; held && k < Space::kDofs; ++k) part[k] = whole[k] - part[k];
  return part;
}

template <class Space>
void Accountant<Space>::BookMotion(const Forcing<Space>& forcing, double duration) {
  const Model<Space>& model = chain_.model();
  State<Space>& state = chain_.state;
  if (model.damping > 0) {
    state.books.damping += duration * model.damping * 2 * chain_.KineticEnergy(state.velocities);
  }
  // A load on what is held does no net work, since the support takes it all.
  for (const size_t body : forcing.loaded) {
    const auto motion = MotionOf(forcing, body, false);
    for (int k = 0; k < Space::kDofs; ++k) {
      state.books.work += duration * (forcing.force[k][body] - model.weight[k][body]) * motion[k];
    }
  }
}

template <class Space>
void Accountant<Space>::BookSupports(const Forcing<Space>& forcing, const Vectors& internal,
                                     double duration) {
  const Model<Space>& model = chain_.model();
  State<Space>& state = chain_.state;
  for (const int end : {kFirstEnd, kLastEnd}) {
    const size_t body = model.EndBody(end);
    const auto motion = MotionOf(forcing, body, true);
    for (int k = 0; k < Space::kDofs; ++k) {
      const double drag = model.damping * model.mass[k][body] * state.velocities[k][body];
      state.books.work += duration * (drag - internal[k][body] - model.weight[k][body]) * motion[k];
    }
  }
}

// An impulse does the work of its force at the mean of the velocities before and after it.
template <class Space>
void Accountant<Space>::BookContact(const Forcing<Space>& forcing, const Vectors& forces,
                                    double gain, const Trial<Space>& trial) {
  State<Space>& state = chain_.state;
  forcing.Push(gain / 2, forces, state.velocities, &scratch_);
  const double on_chain = gain * Space::Power(nullptr, forces, state.poses, scratch_);
  state.books.absorbed += trial.obstacle_work - on_chain - trial.friction_loss;
  state.books.friction += trial.friction_loss;
  state.books.work += trial.obstacle_work;
  if (!forcing.guide) return;
  for (const int end : {kFirstEnd, kLastEnd}) {
    const size_t body = chain_.model().EndBody(end);
    const auto motion = MotionOf(forcing, body, true);
    for (int k = 0; k < Space::kDofs; ++k) state.books.work -= gain * forces[k][body] * motion[k];
  }
}

template <class Space>
double Accountant<Space>::HeldKineticEnergy(const Forcing<Space>& forcing) const {
  double energy = 0;
  for (const int end : {kFirstEnd, kLastEnd}) {
    const size_t body = chain_.model().EndBody(end);
    const auto motion = MotionOf(forcing, body, true);
    for (int k = 0; k < Space::kDofs; ++k) {
      energy += chain_.model().mass[k][body] * chain_.state.velocities[k][body] * motion[k] / 2;
    }
  }
  return energy;
}

#define SLINKY_INSTANTIATE(Space) template class Accountant<Space>;
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
