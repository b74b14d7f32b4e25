// Measured tracks against simulated ones: where on the film's clock the scenario starts, and how
// well the two then agree.
#ifndef SLINKY_CORE_CALIBRATION_FILM_H_
#define SLINKY_CORE_CALIBRATION_FILM_H_

#include <cstddef>
#include <string>
#include <vector>

#include "core/calibration/observables.h"
#include "core/calibration/tracks.h"

namespace slinky::calibration {

struct Point {
  double time;  // On the film's clock.
  double measured;
  double fitted;
};

// By track, the points that were seen.
using Comparison = std::vector<std::vector<Point>>;

struct StartTime {
  double time;  // On the film's clock.
  double rms;   // Of all residuals, in m.
};

// How a fit misses, in units of the standard deviation of the track that moves most.
struct Misfit {
  // The RMS residual of the worst track, without the part that is independent from row to row.
  double systematic = 0;
  size_t worst_track = 0;
  // That independent part, which is the tracker's noise, as RMS over all tracks.
  double noise = 0;
  // Residuals that run together hold fewer independent points than they seem to. Standard errors
  // that assume independence are too small by this factor.
  double error_factor = 1;
};

class Film {
 public:
  // `tracks` must outlive it.
  explicit Film(const Tracks& tracks);

  const Tracks& tracks() const { return tracks_; }
  size_t rows() const { return tracks_.times.size(); }
  double first_time() const { return tracks_.times.front(); }
  double length() const { return tracks_.times.back() - first_time(); }
  // The range of one track, and the greatest of these, in m.
  double Travel(size_t track) const;
  double travel() const { return travel_; }
  // The first time at which some track has clearly moved.
  double onset() const { return onset_; }

  // Of the first `rows`, or of every `stride`th of them. A picture's origin and the sense of its
  // axes are its own, so each simulated track is shifted and, if that fits better, mirrored.
  Comparison Compare(const SimulatedTracks& simulated, double start_time, size_t rows,
                     size_t stride = 1) const;

  // Tries every start time that the simulation is long enough for, `step` apart. Gives the local
  // minima of the residual on the first `rows`, the best first; there is at least one.
  std::vector<StartTime> FindStarts(const SimulatedTracks& simulated, size_t rows,
                                    double step) const;

 private:
  const Tracks& tracks_;
  double travel_ = 0;
  double onset_;
};

double RmsOf(const Comparison& comparison);
Misfit MisfitOf(const Comparison& comparison);

}  // namespace slinky::calibration

#endif  // SLINKY_CORE_CALIBRATION_FILM_H_
