#include "core/chain/verlet_adjoint.h"

#include <utility>

#include "core/chain/bars.h"

namespace slinky::chain {

template <class Space>
VerletAdjoint<Space>::VerletAdjoint(size_t bodies, double damping, ForcePullBack pull_back)
    : by_poses(bodies),
      by_velocities(bodies),
      damping_(damping),
      pull_back_(std::move(pull_back)),
      by_forces_(bodies) {}

template <class Space>
void VerletAdjoint<Space>::StepBack(const Forcing<Space>& forcing, const State<Space>& end) {
  const Kick kick(damping_, end.last_step / 2);
  KickBack(kick, forcing.inverse_mass);
  pull_back_(end.poses, by_forces_, &by_poses);
  by_forces_.Clear();
  AddScaled(by_velocities, end.last_step, by_poses, &by_velocities);
  KickBack(kick, forcing.inverse_mass);
}

template <class Space>
void VerletAdjoint<Space>::Finish(const State<Space>& start) {
  pull_back_(start.poses, by_forces_, &by_poses);
}

template <class Space>
void VerletAdjoint<Space>::KickBack(const Kick& kick, const Vectors& inverse_mass) {
  for (int k = 0; k < Space::kDofs; ++k) {
    for (size_t i = 0; i < by_forces_.size(); ++i) {
      by_forces_[k][i] += kick.gain * inverse_mass[k][i] * by_velocities[k][i];
      by_velocities[k][i] *= kick.keep;
    }
  }
}

template class VerletAdjoint<Bars>;

}  // namespace slinky::chain
