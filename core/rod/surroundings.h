// What acts on a rod from outside during one step.
#ifndef SLINKY_CORE_ROD_SURROUNDINGS_H_
#define SLINKY_CORE_ROD_SURROUNDINGS_H_

#include <Eigen/Core>
#include <algorithm>
#include <vector>

#include "core/rod/grip.h"
#include "core/rod/rod.h"

namespace slinky::rod {

struct Surroundings {
  struct PointLoad {
    NodeRange nodes;
    Eigen::Vector3d force;
    Eigen::Vector3d torque;
  };
  // At the step's start and its end.
  struct ObstaclePoses {
    Pose before, after;
  };

  bool has_torque() const {
    return std::any_of(loads.begin(), loads.end(),
                       [](const auto& load) { return !load.torque.isZero(0); });
  }

  // Sets `constraints` to all that hold single unknowns.
  void Constrain(const RodShape& shape, std::vector<Constraint>* constraints) const {
    *constraints = frozen;
    for (const Hold& hold : holds) hold.Constrain(shape, constraints);
  }

  Eigen::Vector3d gravity = Eigen::Vector3d::Zero();
  std::vector<PointLoad> loads;
  std::vector<Hold> holds;
  std::vector<ObstaclePoses> obstacles;
  std::vector<Constraint> frozen;  // Further unknowns that stay as they are.
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_SURROUNDINGS_H_
