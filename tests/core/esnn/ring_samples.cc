#include "tests/core/esnn/ring_samples.h"

#include <cmath>
#include <vector>

#include "tests/core/esnn/samples.h"

namespace slinky::testing {

using Eigen::Quaterniond;
using Eigen::Vector3d;

Network RandomRingNetwork(int width, int depth, uint32_t seed) {
  Network network = {.architecture = Architecture::kRing, .width = width, .depth = depth};
  const std::vector<double> values = RandomValues(WeightCount(network), seed);
  for (const Layer& layer : LayersOf(network)) {
    for (size_t i = layer.offset; i < layer.end(); ++i) {
      network.weights.push_back(static_cast<float>(0.5 * values[i] / std::sqrt(layer.inputs)));
    }
  }
  return network;
}

chain::RingPoses RandomRings(int rings, uint32_t seed) {
  const std::vector<double> values = RandomValues(6 * static_cast<size_t>(rings), seed);
  chain::RingPoses poses(rings);
  Vector3d centre = Vector3d::Zero();
  Quaterniond turn = Quaterniond::Identity();
  for (int i = 0; i < rings; ++i) {
    const double* own = &values[6 * static_cast<size_t>(i)];
    const Quaterniond half = Turn(Vector3d(0.1 * own[3], 0.2 * own[4], 0.2 * own[5]));
    centre += turn * half * Vector3d(0.03 + 0.015 * own[0], 0.008 * own[1], 0.008 * own[2]);
    turn *= half * half;
    SetRing(i, centre, turn, &poses);
  }
  return poses;
}

chain::Sixes RandomMotions(int rings, uint32_t seed) {
  chain::Sixes motions(rings);
  motions.ReadRows(RandomValues(6 * static_cast<size_t>(rings), seed));
  for (int k = 0; k < 3; ++k) {
    for (double& value : motions.column(k)) value *= 0.03;
  }
  return motions;
}

Quaterniond Turn(const Vector3d& rotation_vector) {
  return Quaterniond(Eigen::AngleAxisd(rotation_vector.norm(), rotation_vector.normalized()));
}

Vector3d CentreOf(const chain::RingPoses& poses, int ring) {
  return {poses[0][ring], poses[1][ring], poses[2][ring]};
}

Quaterniond TurnOf(const chain::RingPoses& poses, int ring) {
  return {poses[3][ring], poses[4][ring], poses[5][ring], poses[6][ring]};
}

void SetRing(int ring, const Vector3d& centre, const Quaterniond& turn, chain::RingPoses* poses) {
  (*poses)[3][ring] = turn.w();
  for (int k = 0; k < 3; ++k) {
    (*poses)[k][ring] = centre[k];
    (*poses)[4 + k][ring] = turn.vec()[k];
  }
}

chain::RingPoses Moved(const chain::RingPoses& poses, double share, const chain::Sixes& motions) {
  chain::RingPoses moved(poses.size());
  for (int i = 0; i < static_cast<int>(poses.size()); ++i) {
    const Vector3d shift(motions[0][i], motions[1][i], motions[2][i]);
    const Vector3d spin(motions[3][i], motions[4][i], motions[5][i]);
    SetRing(i, CentreOf(poses, i) + share * shift, Turn(share * spin) * TurnOf(poses, i), &moved);
  }
  return moved;
}

}  // namespace slinky::testing
