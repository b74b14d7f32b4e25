// One ring's or bond's entries of the columns, as Eigen's types.
#ifndef SLINKY_CORE_CHAIN_RING_FRAMES_H_
#define SLINKY_CORE_CHAIN_RING_FRAMES_H_

#include <Eigen/Geometry>
#include <cstddef>

#include "core/chain/ring_bonds.h"
#include "core/scenario/scenario.h"

namespace slinky::chain {

inline Vec3 ToVec3(const Eigen::Vector3d& v) { return {v.x(), v.y(), v.z()}; }

// Three columns from `first` on.
template <int kCount>
Eigen::Vector3d VectorAt(const Columns<kCount>& columns, int first, size_t row) {
  return {columns[first][row], columns[first + 1][row], columns[first + 2][row]};
}

template <int kCount>
void SetVector(const Eigen::Vector3d& vector, int first, size_t row, Columns<kCount>* columns) {
  for (int k = 0; k < 3; ++k) (*columns)[first + k][row] = vector[k];
}

// The last four columns.
template <int kCount>
Eigen::Quaterniond QuaternionAt(const Columns<kCount>& columns, size_t row) {
  return {columns[kCount - 4][row], columns[kCount - 3][row], columns[kCount - 2][row],
          columns[kCount - 1][row]};
}

inline void SetQuaternion(const Eigen::Quaterniond& quaternion, size_t ring, RingPoses* poses) {
  (*poses)[3][ring] = quaternion.w();
  SetVector(quaternion.vec(), 4, ring, poses);
}

inline Eigen::Vector3d AxisOf(const RingPoses& poses, size_t ring) {
  const double w = poses[3][ring], x = poses[4][ring], y = poses[5][ring], z = poses[6][ring];
  return {1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)};
}

// Between a ring's spin and its angular velocity, as rings.h defines them.
inline Eigen::Vector3d AngularVelocityOf(const Eigen::Vector3d& spin, const Eigen::Vector3d& axis) {
  return spin - axis * (axis.dot(spin) / 2);
}
inline Eigen::Vector3d SpinOf(const Eigen::Vector3d& angular_velocity,
                              const Eigen::Vector3d& axis) {
  return angular_velocity + axis * axis.dot(angular_velocity);
}

inline Eigen::Quaterniond RotationBy(const Eigen::Vector3d& rotation) {
  return Eigen::Quaterniond(Eigen::AngleAxisd(rotation.norm(), rotation.normalized()));
}

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_RING_FRAMES_H_
