#include "core/chain/contact_set.h"

#include <Eigen/Core>
#include <algorithm>

#include "core/chain/barrier_tangent.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/chain/contact_set.cc"
#include "hwy/foreach_target.h"
// These must follow foreach_target.h.
#include "core/chain/lanes-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::chain::HWY_NAMESPACE {
namespace {

// What is held gets this many times its mass. It then moves by less than rounding, and its mass
// times that motion is still the force on it.
constexpr double kHeld = 1e30;

HWY_FLATTEN void PrepareRings(const Model<Rings>& model, const ContactStep<Rings>& step,
                              const Sixes& free_velocities, Sixes* free_motions,
                              Sixes* start_motions, double* mobilities, RingSystem* system) {
  const double time_squared = step.gain * step.duration;
  const size_t rings = model.bodies();
  for (size_t i = 0; i < system->packs() * kPackSize; i += kLanes) {
    const Mask real = Below(i, rings);
    const Real w = Load(step.start.poses[3] + i);
    const auto [x, y, z] = LoadVector(step.start.poses, 4, i).parts;
    const Vector axis =
        Only(real, Vector{{1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)}});
    const auto store = [&](const Sixes& velocities, Sixes* motions) HWY_ATTR {
      const Vector spin = LoadVector(velocities, 3, i);
      StoreVector(Only(real, step.duration * LoadVector(velocities, 0, i)), 0, i, motions);
      StoreVector(Only(real, step.duration * (spin - 0.5 * Dot(axis, spin) * axis)), 3, i, motions);
    };
    store(free_velocities, free_motions);
    store(step.start.velocities, start_motions);

    const Real inverse_mass = Load(step.forcing.inverse_mass[0] + i);
    const Real inverse_inertia = Load(step.forcing.inverse_mass[3] + i);
    Store(Only(real, time_squared * (inverse_mass + model.radius * model.radius * inverse_inertia)),
          mobilities + i);
    const auto scaled = [&](int k, Real inverse) HWY_ATTR {
      const Real factor = Select(inverse > 0, 1 / time_squared, kHeld / time_squared);
      return Select(real, factor * Load(model.mass[k] + i), 1);
    };
    const Real mass = scaled(0, inverse_mass), inertia = scaled(3, inverse_inertia);
    Masses& masses = system->masses(i / kPackSize);
    SLINKY_UNROLL for (int j = 0; j < 3; ++j) {
      SLINKY_UNROLL for (int k = 0; k <= j; ++k) {
        SliceAt(i).Set(masses.translation[Symmetric(j, k)], j == k ? mass : 0);
        SliceAt(i).Set(masses.rotation[Symmetric(j, k)],
                       inertia * ((j == k ? 1 : 0) + axis[j] * axis[k]));
      }
    }
  }
}

}  // namespace
}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::chain {

HWY_EXPORT(PrepareRings);

void StepRings::Begin(const ContactStep<Rings>& step, const Sixes& free_velocities,
                      const RingBonds& free) {
  step_ = &step;
  free_velocities_ = &free_velocities;
  prepared_ = false;
  const auto stretches = [](const RingBonds& bonds) {
    return Eigen::ArrayXd::Map(bonds.strain[ring::kStretch],
                               static_cast<Eigen::Index>(bonds.rings()));
  };
  const double motion = (stretches(free) - stretches(step.start_bonds)).abs().maxCoeff();
  slack_ = std::max(kRingGapTolerance * model_.barrier.reach, kShareOfMotion * motion);
}

void StepRings::PrepareAll() {
  const auto kernel = HWY_DYNAMIC_DISPATCH(PrepareRings);
  kernel(model_, *step_, *free_velocities_, &free_motions_, &start_motions_, mobilities_[0],
         &system_);
  // Across a slider's axis, which need not be one of the world's, more would drown the mass along
  // it.
  constexpr double kHeldAcrossSlide = 1e9;
  for (const auto& [body, axis] : step_->forcing.slides) {
    auto& masses = system_.masses(body / kPackSize).translation;
    const double mass = masses[0][body % kPackSize];
    for (int j = 0; j < 3; ++j) {
      for (int k = 0; k <= j; ++k) {
        masses[Symmetric(j, k)][body % kPackSize] =
            mass * ((j == k ? kHeldAcrossSlide : 0) - (kHeldAcrossSlide - 1) * axis[j] * axis[k]);
      }
    }
  }
}

}  // namespace slinky::chain
#endif
