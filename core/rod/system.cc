#include "core/rod/system.h"

#include "core/scenario/properties.h"

namespace slinky::rod {

RodSystem::RodSystem(const Scenario& given, const Drive& given_drive)
    : scenario(given),
      drive(given_drive),
      model(BuildRodModel(scenario)),
      frequency(SlowestFrequency(scenario)),
      stress(scenario.section, model),
      solver(model, MakeTerms(scenario, model)) {}

void RodSystem::Surround(const RodState& state, double before, double after,
                         Surroundings* surroundings) const {
  surroundings->gravity = ToEigen(scenario.gravity);
  surroundings->loads.clear();
  for (const Load& load : drive.loads()) {
    if (!Drive::Acts(load, after)) continue;
    surroundings->loads.push_back(
        {NodesAt(model, load.at), ToEigen(load.force), ToEigen(load.torque)});
  }
  surroundings->holds.clear();
  for (const int end : kEnds) {
    if (after == before && !state.ends[end].held) continue;
    if (!drive.Holds(end, after)) continue;
    surroundings->holds.emplace_back(model, state.ends[end].grip, *drive.clamp(end),
                                     drive.PoseAt(end, after));
  }
  surroundings->obstacles.clear();
  for (size_t k = 0; k < scenario.obstacles.size(); ++k) {
    surroundings->obstacles.push_back(
        {drive.ObstaclePoseAt(k, before), drive.ObstaclePoseAt(k, after)});
  }
}

Hold RodSystem::HoldOf(const RodState& state, int end) const {
  const std::optional<Clamp>& clamp = drive.clamp(end);
  const Clamp fixed;
  return {model, state.ends[end].grip, clamp ? *clamp : fixed, state.ends[end].pose};
}

void RodSystem::Weigh(const RodState& state, Balance* balance) {
  const RodMotion& motion = state.motion;
  Surround(state, motion.time, motion.time, &surroundings_);
  solver.Recall(motion.shape, surroundings_, state.histories);
  solver.Read(&balance->readings);
  balance->reactions = {};
  if (surroundings_.holds.empty()) return;
  const Dofs& gradient = solver.Gradient(motion.shape);
  for (const Hold& hold : surroundings_.holds) {
    balance->reactions[hold.end()] = hold.Reaction(motion.shape, gradient);
  }
}

}  // namespace slinky::rod
