// What acts on a rod from outside during one step.
#ifndef SLINKY_CORE_ROD_SURROUNDINGS_H_
#define SLINKY_CORE_ROD_SURROUNDINGS_H_

#include <Eigen/Core>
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

  Eigen::Vector3d gravity = Eigen::Vector3d::Zero();
  std::vector<PointLoad> loads;
  std::vector<const Grip*> grips;  // Those that hold.
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_SURROUNDINGS_H_
