#include "core/calibration/problem.h"

#include <algorithm>
#include <cmath>

#include "core/scenario/properties.h"
#include "core/status_macros.h"

namespace slinky::calibration {
namespace {

// A film that is shorter than a swing, such as that of a drop, changes much in this share of
// itself.
constexpr double kShortFilmScale = 0.25;
// The search for the start simulates the time before the film too. The scenario's duration says how
// long that may be, up to this many lengths of the film, which bounds the cost.
constexpr double kMaxLead = 4;
// A trial is simulated this many time scales longer than needed, to serve an earlier start as well.
constexpr double kSpareTime = 0.25;
// A trial keeps at most this many frames. Cubic interpolation needs about ten a swing.
constexpr double kMaxFrames = 4000;

// The modulus is fitted by its logarithm, which keeps it positive.
bool IsLogarithmic(Parameter parameter) { return parameter == Parameter::kYoungsModulus; }

}  // namespace

Problem::Problem(const Scenario& scenario, const Measurements& measurements,
                 const std::vector<Parameter>& parameters, const Simulator& simulator)
    : scenario_(scenario), measured_(measurements), parameters_(parameters), simulator_(simulator) {
  if (!measurements.tracks) return;
  const double length = film_.emplace(*measurements.tracks).length();
  time_scale_ = std::min(1 / SlowestFrequency(scenario), kShortFilmScale * length);
  lead_ = std::clamp(scenario.duration, length, kMaxLead * length);
}

Problem::Values Problem::FirstGuess() const {
  Scenario scenario = scenario_;
  Values values;
  for (const Parameter parameter : parameters_) {
    values.push_back(IsLogarithmic(parameter) ? 0
                                              : ValueOf(parameter, scenario) / Scale(parameter));
  }
  if (film_) values.push_back(0);
  return values;
}

Scenario Problem::ScenarioAt(const Values& values) const {
  Scenario scenario = scenario_;
  for (size_t k = 0; k < parameters_.size(); ++k) {
    ValueOf(parameters_[k], scenario) =
        Scale(parameters_[k]) * (IsLogarithmic(parameters_[k]) ? std::exp(values[k]) : values[k]);
  }
  return scenario;
}

double Problem::SlopeAt(const Values& values, size_t k) const {
  return Scale(parameters_[k]) * (IsLogarithmic(parameters_[k]) ? std::exp(values[k]) : 1);
}

double Problem::StartTimeAt(const Values& values) const {
  return film_->first_time() + values.back() * time_scale_;
}

Problem::Values Problem::WithStartTime(Values values, double start_time) const {
  values.back() = (start_time - film_->first_time()) / time_scale_;
  return values;
}

absl::StatusOr<Problem::Evaluation> Problem::Evaluate(const Values& values, size_t rows) {
  Evaluation evaluation;
  Run& run = RunAt(values);
  if (measured_.hanging_length) {
    if (!run.hanging_length) {
      SLINKY_ASSIGN_OR_RETURN(run.hanging_length, HangingLength(ScenarioAt(values), simulator_));
    }
    evaluation.singles.push_back(
        {"hanging length", {}, *measured_.hanging_length, *run.hanging_length});
  }
  if (measured_.period) {
    if (!run.period) {
      SLINKY_ASSIGN_OR_RETURN(run.period, BouncePeriod(ScenarioAt(values), simulator_));
    }
    evaluation.singles.push_back({"period", {}, *measured_.period, *run.period});
  }
  if (!film_) return evaluation;
  const double start = StartTimeAt(values);
  SLINKY_ASSIGN_OR_RETURN(const SimulatedTracks* tracks,
                          TracksAt(values, film_->tracks().times[rows - 1] - start));
  evaluation.tracks = film_->Compare(*tracks, start, rows);
  return evaluation;
}

// Each residual is a share of its measurement's size, and a whole film counts as much as one length
// or period.
absl::StatusOr<LeastSquaresFit> Problem::Fit(const Values& first, size_t rows, double tolerance) {
  std::vector<Unknown> unknowns;
  for (size_t k = 0; k < first.size(); ++k) {
    const bool bounded = k < parameters_.size() && !IsLogarithmic(parameters_[k]);
    unknowns.push_back({first[k], bounded ? 0 : -INFINITY});
  }
  const auto residuals = [&](const Values& values) -> absl::StatusOr<std::vector<double>> {
    SLINKY_ASSIGN_OR_RETURN(const Evaluation evaluation, Evaluate(values, rows));
    std::vector<double> shares;
    for (const Residual& single : evaluation.singles) {
      shares.push_back(single.fitted / single.measured - 1);
    }
    size_t count = 0;
    for (const std::vector<Point>& points : evaluation.tracks) count += points.size();
    for (const std::vector<Point>& points : evaluation.tracks) {
      const double size = film_->travel() * std::sqrt(count);
      for (const Point& point : points) shares.push_back((point.fitted - point.measured) / size);
    }
    return shares;
  };
  return FitLeastSquares(unknowns, residuals, tolerance);
}

absl::StatusOr<const SimulatedTracks*> Problem::Survey(const Values& values, size_t rows) {
  const double filmed = film_->tracks().times[rows - 1] - film_->first_time();
  absl::StatusOr<const SimulatedTracks*> tracks = TracksAt(values, lead_ + filmed);
  // A scenario need not be solvable beyond the time that was filmed.
  return absl::IsAborted(tracks.status()) ? TracksAt(values, filmed) : tracks;
}

double Problem::Scale(Parameter parameter) const {
  const Helix& helix = *scenario_.helix();
  switch (parameter) {
    case Parameter::kYoungsModulus:
      return scenario_.material.youngs_modulus;
    case Parameter::kDamping:
      return 1 / film_->length();
    case Parameter::kPretension:
      // Half the Slinky's weight, at which half its turns would hang closed.
      return -Scenario{}.gravity[1] * helix.cycles *
             TurnOf(helix, scenario_.section, scenario_.material).mass / 2;
  }
  return 1;
}

Problem::Run& Problem::RunAt(const Values& values) {
  return runs_[{values.begin(), values.begin() + std::ssize(parameters_)}];
}

absl::StatusOr<const SimulatedTracks*> Problem::TracksAt(const Values& values, double duration) {
  SimulatedTracks& tracks = RunAt(values).tracks;
  if (tracks.duration() > std::max(duration, 0.0)) return &tracks;
  // All trials share one time step and frame interval, since the residuals jump where they change.
  Scenario scenario = ScenarioAt(values);
  const double step = DerTimeStep(scenario_);
  scenario.der.time_step = step;
  scenario.frame_interval = std::max(step, (lead_ + film_->length()) / kMaxFrames);
  const double wanted = std::max(duration, 0.0) + kSpareTime * time_scale_;
  scenario.duration = scenario.frame_interval * std::ceil(wanted / scenario.frame_interval);
  SLINKY_ASSIGN_OR_RETURN(tracks, SimulatedTracks::Record(scenario, film_->tracks(), simulator_));
  return &tracks;
}

}  // namespace slinky::calibration
