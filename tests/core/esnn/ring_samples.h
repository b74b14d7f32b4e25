// Seeded ring networks and chains of rings, for tests and benchmarks.
#ifndef SLINKY_TESTS_CORE_ESNN_RING_SAMPLES_H_
#define SLINKY_TESTS_CORE_ESNN_RING_SAMPLES_H_

#include <Eigen/Geometry>
#include <cstdint>

#include "core/chain/ring_bonds.h"
#include "core/esnn/network.h"

namespace slinky::testing {

// Its corrections are some tens of percent.
Network RandomRingNetwork(int width, int depth, uint32_t seed);

// With large strains of every kind, for a coil of about 3 cm radius.
chain::RingPoses RandomRings(int rings, uint32_t seed);
// Of centimetres and radians.
chain::Sixes RandomMotions(int rings, uint32_t seed);

Eigen::Quaterniond Turn(const Eigen::Vector3d& rotation_vector);
Eigen::Vector3d CentreOf(const chain::RingPoses& poses, int ring);
Eigen::Quaterniond TurnOf(const chain::RingPoses& poses, int ring);
void SetRing(int ring, const Eigen::Vector3d& centre, const Eigen::Quaterniond& turn,
             chain::RingPoses* poses);
chain::RingPoses Moved(const chain::RingPoses& poses, double share, const chain::Sixes& motions);

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_CORE_ESNN_RING_SAMPLES_H_
