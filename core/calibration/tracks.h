// Positions of some of a Slinky's coils over time, as a video tracker saves them.
#ifndef SLINKY_CORE_CALIBRATION_TRACKS_H_
#define SLINKY_CORE_CALIBRATION_TRACKS_H_

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/scenario/scenario.h"

namespace slinky::calibration {

// One coordinate of one bar's centre, from any origin.
struct Track {
  std::string name;
  int bar;
  // The unit vector in the scenario's plane along which it was measured. That
  // holds up to its sign, as a picture's axes may point either way.
  double along_x;
  double along_y;
  std::vector<double> positions;  // In m, one for each time; NaN where it was not seen.
};

struct Tracks {
  std::vector<double> times;  // In s, rising, from 0 on.
  std::vector<Track> tracks;
  std::vector<std::string> unused_columns;
};

// Reads a table with a column of times (t or time) and columns of positions. A heading such as
// "top", "turn10_m" or "bar 3 y (mm)" tells its coil; docs/calibration.md has the rules. Each of
// `assignments`, such as "mass A=bottom", tells it for a column that does not. `scenario` must be a
// valid Slinky.
absl::StatusOr<Tracks> ReadTracks(std::string_view bytes,
                                  const std::vector<std::string>& assignments,
                                  const Scenario& scenario);

}  // namespace slinky::calibration

#endif  // SLINKY_CORE_CALIBRATION_TRACKS_H_
