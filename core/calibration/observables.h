// What a ruler, a stopwatch and a camera would measure on a simulated Slinky.
#ifndef SLINKY_CORE_CALIBRATION_OBSERVABLES_H_
#define SLINKY_CORE_CALIBRATION_OBSERVABLES_H_

#include <functional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/calibration/tracks.h"
#include "core/engine/frame.h"
#include "core/scenario/scenario.h"

namespace slinky::calibration {

// Runs a scenario, on whichever engine and machine, and hands over each frame.
using FrameSink = std::function<void(const Frame&)>;
using Simulator = std::function<absl::Status(const Scenario&, const FrameSink&)>;

// Both hang the scenario's Slinky from its first end, with its last end's mass and no other load.
absl::StatusOr<double> HangingLength(const Scenario& scenario, const Simulator& simulator);
absl::StatusOr<double> BouncePeriod(const Scenario& scenario, const Simulator& simulator);

// The simulated counterparts of some tracks.
class SimulatedTracks {
 public:
  static absl::StatusOr<SimulatedTracks> Record(const Scenario& scenario, const Tracks& tracks,
                                                const Simulator& simulator);

  double duration() const { return times_.empty() ? 0 : times_.back(); }
  // The range of a track's positions, in m.
  double Travel(size_t track) const;
  // By cubic interpolation. Before time 0 the Slinky waits at its start.
  double At(size_t track, double time) const;

 private:
  struct Sample {
    double position;
    double velocity;
  };

  std::vector<double> times_;
  std::vector<std::vector<Sample>> samples_;  // By track.
};

}  // namespace slinky::calibration

#endif  // SLINKY_CORE_CALIBRATION_OBSERVABLES_H_
