#include "core/chain/contact_set.h"

#include <algorithm>

#include "core/chain/barrier_tangent.h"
#include "core/chain/ring_frames.h"

namespace slinky::chain {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

// What is held gets this many times its mass. It then moves by less than rounding, and its mass
// times that motion is still the force on it.
constexpr double kHeld = 1e30;
// Across a slider's axis, which need not be one of the world's, more would drown the mass along it.
constexpr double kHeldAcrossSlide = 1e9;

}  // namespace

void StepRings::Begin(const ContactStep<Rings>& step, const Sixes& free_velocities,
                      const RingBonds& free) {
  step_ = &step;
  free_velocities_ = &free_velocities;
  ++stamp_;
  const auto stretches = [](const RingBonds& bonds) {
    return Eigen::ArrayXd::Map(bonds.strain[ring::kStretch],
                               static_cast<Eigen::Index>(bonds.rings()));
  };
  const double motion = (stretches(free) - stretches(step.start_bonds)).abs().maxCoeff();
  slack_ = std::max(kRingGapTolerance * model_.barrier.reach, kShareOfMotion * motion);
}

void StepRings::Prepare(size_t i) {
  const Sixes& inverse_mass = step_->forcing.inverse_mass;
  const double time_squared = step_->gain * step_->duration;
  const Vector3d axis = AxisOf(step_->start.poses, i);
  rings_[i] = {.shift = step_->duration * VectorAt(*free_velocities_, 0, i),
               .turn = step_->duration * AngularVelocityOf(VectorAt(*free_velocities_, 3, i), axis),
               .mobility = time_squared * (inverse_mass[0][i] +
                                           model_.radius * model_.radius * inverse_mass[3][i]),
               .stamp = stamp_};

  const auto scaled = [&](int k) {
    return model_.mass[k][i] / time_squared * (inverse_mass[k][i] > 0 ? 1 : kHeld);
  };
  Matrix3d mass = scaled(0) * Matrix3d::Identity();
  for (const Slide& slide : step_->forcing.slides) {
    const Vector3d along(slide.axis.data());
    if (slide.body == i) mass *= kHeldAcrossSlide;
    if (slide.body == i) mass -= (kHeldAcrossSlide - 1) * scaled(0) * along * along.transpose();
  }
  const Matrix3d inertia = scaled(3) * (Matrix3d::Identity() + axis * axis.transpose());
  RingSystem::Block& block = system_.mass(i);
  for (int k = 0; k < 3; ++k) {
    Vector3d::Map(block[k].values) = mass.col(k);
    Vector3d::Map(block[3 + k].values + 3) = inertia.col(k);
  }
}

Vector3d StepRings::FreeMotion(const ContactRows& rows) {
  Vector3d motion = Vector3d::Zero();
  const auto add = [&](const Ring& ring, const std::array<Six, 3>& on) {
    for (int k = 0; k < 3; ++k) {
      motion[k] += Vector3d::Map(on[k].values).dot(ring.shift) +
                   Vector3d::Map(on[k].values + 3).dot(ring.turn);
    }
  };
  add((*this)[rows.second], rows.on_second);
  if (rows.first != ContactRows::kNoRing) add((*this)[rows.first], rows.on_first);
  return motion;
}

Vector3d StepRings::MeanMotion(const ContactRows& rows) const {
  const State<Rings>& start = step_->start;
  Vector3d motion = MotionOf(rows) / 2;
  const auto add = [&](int ring, const std::array<Six, 3>& on) {
    const Vector3d velocity = VectorAt(start.velocities, 0, ring);
    const Vector3d omega =
        AngularVelocityOf(VectorAt(start.velocities, 3, ring), AxisOf(start.poses, ring));
    for (int k = 0; k < 3; ++k) {
      motion[k] += step_->duration * (Vector3d::Map(on[k].values).dot(velocity) +
                                      Vector3d::Map(on[k].values + 3).dot(omega));
    }
  };
  add(rows.second, rows.on_second);
  if (rows.first != ContactRows::kNoRing) add(rows.first, rows.on_first);
  return motion;
}

}  // namespace slinky::chain
