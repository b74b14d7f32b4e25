// Motions in 3D on which ring models are measured against DER. No training sees them.
#ifndef SLINKY_TESTS_CORE_ESNN_RING_EXERCISES_H_
#define SLINKY_TESTS_CORE_ESNN_RING_EXERCISES_H_

#include <memory>
#include <string>
#include <vector>

#include "core/engine/engine.h"
#include "core/esnn/model.h"

namespace slinky::testing {

// The bundled one.
std::shared_ptr<const EsnnModel> UniversalModel();

struct Exercise {
  std::string name;  // The wire, and then the motion.
  Scenario scenario;
};
// Four motions of each of three wires.
std::vector<Exercise> Exercises();

// The rings' centres in each frame, up to the scenario's duration. Empty if the run fails.
using Motion = std::vector<std::vector<Vec3>>;
Motion MotionOf(Engine& engine, const Scenario& scenario);

// The RMS distance, over the largest displacement in `want`.
double ErrorOf(const Motion& got, const Motion& want);

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_CORE_ESNN_RING_EXERCISES_H_
