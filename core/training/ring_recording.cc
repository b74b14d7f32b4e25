#include "core/training/ring_recording.h"

#include <Eigen/Geometry>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/chain/rings.h"

namespace slinky::training {
namespace {

using Eigen::Quaterniond;
using Eigen::Vector3d;
using Eigen::Vector4d;

constexpr size_t kCoordinates = chain::Rings::kCoordinates;

Quaterniond QuaternionAt(const double* q) { return {q[0], q[1], q[2], q[3]}; }

}  // namespace

absl::Status CheckQuaternions(const Demonstration& demonstration) {
  // Two typed digits stay within it.
  constexpr double kTolerance = 0.02;
  for (size_t i = 0; i < demonstration.poses.size(); i += kCoordinates) {
    const double length = Vector4d::Map(&demonstration.poses[i + 3]).norm();
    if (std::abs(length - 1) <= kTolerance) continue;
    return absl::InvalidArgumentError(absl::StrFormat(
        "poses: frame %d, ring %d: the quaternion has the length %g; give a unit one, as qw, qx, "
        "qy, qz",
        i / demonstration.frame_size(), i % demonstration.frame_size() / kCoordinates, length));
  }
  return absl::OkStatus();
}

void AlignQuaternions(Demonstration& demonstration) {
  const size_t size = demonstration.frame_size();
  for (size_t i = 3; i < demonstration.poses.size(); i += kCoordinates) {
    auto q = Vector4d::Map(&demonstration.poses[i]);
    q.normalize();
    if (i > size && q.dot(Vector4d::Map(&demonstration.poses[i - size])) < 0) q = -q;
  }
}

// dq/dt = ω q / 2.
void RatesToVelocities(const double* pose, const double* rates, double* velocities) {
  Vector3d::Map(velocities) = Vector3d::Map(rates);
  Vector3d::Map(velocities + 3) =
      2 * (QuaternionAt(rates + 3) * QuaternionAt(pose + 3).conjugate()).vec();
}

void VelocitiesToRates(const double* pose, const double* velocities, double* rates) {
  const Quaterniond twice =
      Quaterniond(0, velocities[3], velocities[4], velocities[5]) * QuaternionAt(pose + 3);
  Vector3d::Map(rates) = Vector3d::Map(velocities);
  rates[3] = twice.w() / 2;
  Vector3d::Map(rates + 4) = twice.vec() / 2;
}

chain::RingBonds RingBondsOf(const Demonstration& demonstration, int frame) {
  chain::RingPoses poses(demonstration.bars());
  poses.ReadRows(demonstration.Poses(frame));
  chain::Rings::Normalize(&poses);
  chain::RingBonds bonds(poses.size());
  MeasureStrains(poses, &bonds);
  return bonds;
}

}  // namespace slinky::training
