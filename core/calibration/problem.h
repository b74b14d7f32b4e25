// The measurements against the simulation, as a least-squares problem.
#ifndef SLINKY_CORE_CALIBRATION_PROBLEM_H_
#define SLINKY_CORE_CALIBRATION_PROBLEM_H_

#include <cstddef>
#include <map>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/calibration/calibration.h"
#include "core/calibration/film.h"
#include "core/calibration/least_squares.h"

namespace slinky::calibration {

// The unknowns are the parameters and then, if there are tracks, the start time. Each is scaled so
// that 1 is a large change. All arguments must outlive the problem.
class Problem {
 public:
  using Values = std::vector<double>;

  struct Evaluation {
    std::vector<Residual> singles;  // The length and the period.
    Comparison tracks;
  };

  Problem(const Scenario& scenario, const Measurements& measurements,
          const std::vector<Parameter>& parameters, const Simulator& simulator);

  const std::optional<Film>& film() const { return film_; }
  const std::vector<Parameter>& parameters() const { return parameters_; }
  // The time in s in which the motion changes much.
  double time_scale() const { return time_scale_; }

  Values FirstGuess() const;
  Scenario ScenarioAt(const Values& values) const;
  // The change of parameter k for a unit change of its unknown.
  double SlopeAt(const Values& values, size_t k) const;
  double StartTimeAt(const Values& values) const;
  Values WithStartTime(Values values, double start_time) const;

  // These use the first `rows` of the tracks.
  absl::StatusOr<Evaluation> Evaluate(const Values& values, size_t rows);
  absl::StatusOr<LeastSquaresFit> Fit(const Values& first, size_t rows, double tolerance);
  // The simulated tracks for every start time that is worth a try.
  absl::StatusOr<const SimulatedTracks*> Survey(const Values& values, size_t rows);

 private:
  struct Run {
    std::optional<double> hanging_length, period;
    SimulatedTracks tracks;
  };

  double Scale(Parameter parameter) const;
  Run& RunAt(const Values& values);
  absl::StatusOr<const SimulatedTracks*> TracksAt(const Values& values, double duration);

  const Scenario& scenario_;
  const Measurements& measured_;
  const std::vector<Parameter>& parameters_;
  const Simulator& simulator_;
  std::optional<Film> film_;
  double time_scale_ = 0;
  // How long before the film's first row the scenario may start, in s.
  double lead_ = 0;
  // Simulations by their parameters. A change of the start time alone reuses one.
  std::map<Values, Run> runs_;
};

}  // namespace slinky::calibration

#endif  // SLINKY_CORE_CALIBRATION_PROBLEM_H_
