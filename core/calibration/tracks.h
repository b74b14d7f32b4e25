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
  // The unit vector along which it was measured, up to its sign: a picture's axes point either way.
  Vec3 along;
  // Its heading names an axis of the scenario, which is another direction in an upright picture.
  bool doubtful_axis = false;
  std::vector<double> positions;  // In m, one for each time; NaN where it was not seen.
};

struct Tracks {
  std::vector<double> times;  // In s, rising.
  std::vector<Track> tracks;
  std::vector<std::string> unused_columns;
};

struct TrackOptions {
  // Each, such as "mass A=bottom", tells the coil of a column or a named track that does not.
  std::vector<std::string> assignments;
  // Whether x and y in a heading are the axes of an upright picture rather than the scenario's.
  // Under the name of a track, as Tracker writes them, they always are.
  bool y_up = false;
};

// Reads a table with a column of times (t or time) and columns of positions. A heading such as
// "top", "turn10_m" or "bar 3 y (mm)" tells its coil; docs/calibration.md has the rules. `scenario`
// must be a valid Slinky.
absl::StatusOr<Tracks> ReadTracks(std::string_view bytes, const TrackOptions& options,
                                  const Scenario& scenario);

}  // namespace slinky::calibration

#endif  // SLINKY_CORE_CALIBRATION_TRACKS_H_
