#include "core/calibration/calibration.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/calibration/least_squares.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"

namespace slinky::calibration {
namespace {

// The start time is fitted in units of this share of the tracks' length. It can lie one such unit
// before their time 0, and any time after.
constexpr double kStartSlack = 0.05;
// A trial keeps at most this many frames. Cubic interpolation needs about ten a swing.
constexpr double kMaxFrames = 2000;
// The first window of a film, in radians of the slowest mode: one swing from end to end.
constexpr double kFirstWindow = std::numbers::pi;
// A window needs about twice as many rows as there can be unknowns.
constexpr size_t kFewestRows = 8;
// A window is skipped if the whole film is less than this many times as long, as it saves nothing.
constexpr double kLeastGrowth = 1.5;
// In the unknowns' scale. A window need only start the next one in the right swing. The last gives
// the modulus to 0.05%, well below the error of any simulation.
constexpr double kWindowTolerance = 2e-2;
constexpr double kFinalTolerance = 5e-4;
// In the unknowns' scale: two such errors span a large change.
constexpr double kLargeStandardError = 0.5;
// The engines are good to about 2% of the motion, so a misfit above this is not theirs.
constexpr double kLargeMisfit = 0.03;

// The measurements against the simulation, as a function of scaled unknowns: the parameters, and
// then the start time if there are tracks.
class Problem {
 public:
  Problem(const Scenario& scenario, const Measurements& measurements,
          const std::vector<Parameter>& parameters, const Simulator& simulator)
      : scenario_(scenario),
        measured_(measurements),
        parameters_(parameters),
        simulator_(simulator) {}

  std::vector<Unknown> Unknowns() const {
    Scenario scenario = scenario_;
    std::vector<Unknown> unknowns;
    for (const Parameter parameter : parameters_) {
      unknowns.push_back(parameter == Parameter::kYoungsModulus
                             ? Unknown{0, -INFINITY}
                             : Unknown{ValueOf(parameter, scenario) / Scale(parameter), 0});
    }
    if (measured_.tracks) unknowns.push_back({0, -1});
    return unknowns;
  }

  // The modulus is fitted by its logarithm.
  Scenario ScenarioAt(const std::vector<double>& values) const {
    Scenario scenario = scenario_;
    for (size_t k = 0; k < parameters_.size(); ++k) {
      const bool logarithmic = parameters_[k] == Parameter::kYoungsModulus;
      ValueOf(parameters_[k], scenario) =
          Scale(parameters_[k]) * (logarithmic ? std::exp(values[k]) : values[k]);
    }
    return scenario;
  }

  double StartTimeAt(const std::vector<double>& values) const {
    return values.back() * kStartSlack * measured_.tracks->times.back();
  }

  double Scale(Parameter parameter) const {
    const Helix& helix = *scenario_.helix();
    switch (parameter) {
      case Parameter::kYoungsModulus:
        return scenario_.material.youngs_modulus;
      case Parameter::kDamping:
        return 1 / measured_.tracks->times.back();
      case Parameter::kPretension:
        // Half the Slinky's weight, at which half its turns would hang closed.
        return -Scenario{}.gravity[1] * helix.cycles *
               TurnOf(helix, scenario_.section, scenario_.material).mass / 2;
    }
    return 1;
  }

  // Uses the first `rows` of the tracks. Each residual is appended to `details`, and is returned as
  // a share of its measurement's size; a whole film counts as much as one length or period.
  absl::StatusOr<std::vector<double>> Residuals(const std::vector<double>& values, size_t rows,
                                                std::vector<Residual>* details) {
    const RunKey key(rows, {values.begin(), values.begin() + std::ssize(parameters_)});
    if (!runs_.contains(key)) {
      SLINKY_ASSIGN_OR_RETURN(Run run, Simulate(ScenarioAt(values), rows));
      runs_[key] = std::move(run);
    }
    const Run& run = runs_.at(key);
    if (measured_.hanging_length) {
      details->push_back({"hanging length", {}, *measured_.hanging_length, run.hanging_length});
    }
    if (measured_.period) details->push_back({"period", {}, *measured_.period, run.period});
    std::vector<double> residuals;
    for (const Residual& single : *details)
      residuals.push_back(single.fitted / single.measured - 1);
    if (!measured_.tracks) return residuals;

    for (size_t k = 0; k < measured_.tracks->tracks.size(); ++k) {
      AppendTrack(run.tracks, k, rows, StartTimeAt(values), details);
    }
    const double size = Travel() * std::sqrt(details->size() - residuals.size());
    for (size_t i = residuals.size(); i < details->size(); ++i) {
      residuals.push_back(((*details)[i].fitted - (*details)[i].measured) / size);
    }
    return residuals;
  }

  // The furthest that any track moves.
  double Travel() const {
    double travel = 0;
    for (const Track& track : measured_.tracks->tracks) {
      double low = INFINITY, high = -INFINITY;
      for (const double position : track.positions) {
        low = std::fmin(low, position);
        high = std::fmax(high, position);
      }
      travel = std::max(travel, high - low);
    }
    return travel;
  }

 private:
  using RunKey = std::pair<size_t, std::vector<double>>;
  struct Run {
    double hanging_length = 0;
    double period = 0;
    SimulatedTracks tracks;
  };

  absl::StatusOr<Run> Simulate(Scenario scenario, size_t rows) const {
    Run run;
    if (measured_.hanging_length) {
      SLINKY_ASSIGN_OR_RETURN(run.hanging_length, HangingLength(scenario, simulator_));
    }
    if (measured_.period) {
      SLINKY_ASSIGN_OR_RETURN(run.period, BouncePeriod(scenario, simulator_));
    }
    if (!measured_.tracks) return run;
    // All trials share one time step, since the residuals jump wherever the step changes.
    const std::vector<double>& times = measured_.tracks->times;
    scenario.der.time_step = DerTimeStep(scenario_);
    scenario.duration = times[rows - 1] + kStartSlack * times.back();
    scenario.frame_interval = std::max(*scenario.der.time_step, scenario.duration / kMaxFrames);
    SLINKY_ASSIGN_OR_RETURN(run.tracks,
                            SimulatedTracks::Record(scenario, *measured_.tracks, simulator_));
    return run;
  }

  // A picture's origin and the sense of its axes are its own, so each track is shifted and, if that
  // fits better, mirrored.
  void AppendTrack(const SimulatedTracks& simulated, size_t k, size_t rows, double start_time,
                   std::vector<Residual>* details) const {
    const Track& track = measured_.tracks->tracks[k];
    const size_t first = details->size();
    for (size_t row = 0; row < rows; ++row) {
      if (std::isnan(track.positions[row])) continue;
      const double time = measured_.tracks->times[row];
      details->push_back(
          {track.name, time, track.positions[row], simulated.At(k, time - start_time)});
    }
    const std::span<Residual> points = std::span(*details).subspan(first);
    double measured_mean = 0, fitted_mean = 0, agreement = 0;
    for (const Residual& point : points) {
      measured_mean += point.measured / static_cast<double>(points.size());
      fitted_mean += point.fitted / static_cast<double>(points.size());
    }
    for (const Residual& point : points) {
      agreement += (point.measured - measured_mean) * (point.fitted - fitted_mean);
    }
    for (Residual& point : points) {
      point.fitted = measured_mean + (agreement < 0 ? -1 : 1) * (point.fitted - fitted_mean);
    }
  }

  const Scenario& scenario_;
  const Measurements& measured_;
  const std::vector<Parameter>& parameters_;
  const Simulator& simulator_;
  // Simulations by their parameters. A change of the start time alone reuses one.
  std::map<RunKey, Run> runs_;
};

absl::Status CheckPositive(const char* name, std::optional<double> value) {
  if (!value || (*value > 0 && std::isfinite(*value))) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat(name, ": ", *value, " is not positive; give what was measured"));
}

absl::Status CheckRequest(const Scenario& scenario, const Measurements& measured,
                          const std::vector<Parameter>& parameters) {
  SLINKY_RETURN_IF_ERROR(CheckPositive("--hanging-length", measured.hanging_length));
  SLINKY_RETURN_IF_ERROR(CheckPositive("--period", measured.period));
  const auto fits = [&](Parameter parameter) {
    return std::ranges::count(parameters, parameter) > 0;
  };
  const size_t singles = measured.hanging_length.has_value() + measured.period.has_value();
  if (!measured.tracks && singles == 0) {
    return absl::InvalidArgumentError(
        "there is nothing to fit to; give --hanging-length, --period or --tracks");
  }
  if (!measured.tracks && fits(Parameter::kDamping)) {
    return absl::InvalidArgumentError(
        "--fit: damping shows only in motion; give --tracks, or leave it out");
  }
  if (!measured.tracks && parameters.size() > singles) {
    return absl::InvalidArgumentError(
        "--fit: one measurement cannot tell two parameters; give both --hanging-length and "
        "--period, or fit one");
  }
  if (fits(Parameter::kPretension) && !scenario.contact) {
    return absl::InvalidArgumentError(
        "--fit: pretension needs coils that touch; set contact to true");
  }
  return absl::OkStatus();
}

// A wrong modulus puts a long oscillation out of phase, where the fit could settle on the wrong
// swing. So it begins with about one swing of the tracks, and doubles that until it has them all.
std::vector<size_t> Windows(const Scenario& scenario, const std::optional<Tracks>& tracks) {
  if (!tracks) return {0};
  const std::vector<double>& times = tracks->times;
  std::vector<size_t> windows;
  for (double end = kFirstWindow / SlowestFrequency(scenario); kLeastGrowth * end < times.back();
       end *= 2) {
    const size_t rows = std::upper_bound(times.begin(), times.end(), end) - times.begin();
    if (rows >= kFewestRows) windows.push_back(rows);
  }
  windows.push_back(times.size());
  return windows;
}

void Describe(const Problem& problem, const std::vector<Parameter>& parameters,
              const LeastSquaresFit& fit, Calibration* result) {
  for (size_t k = 0; k < parameters.size(); ++k) {
    const Parameter parameter = parameters[k];
    const double value = ValueOf(parameter, result->scenario);
    const double scale = parameter == Parameter::kYoungsModulus ? value : problem.Scale(parameter);
    result->estimates.push_back({parameter, value, scale * fit.standard_errors[k]});
    if (fit.standard_errors[k] > kLargeStandardError) {
      result->warnings.push_back(
          absl::StrCat("The measurements hardly determine ", PathOf(parameter), "."));
    }
  }
  double squares = 0;
  for (const double residual : fit.residuals) squares += residual * residual;
  if (squares > kLargeMisfit * kLargeMisfit) {
    result->warnings.push_back(
        absl::StrFormat("The fit misses the measurements by %.0f%%. Check the scenario's geometry, "
                        "density and ends.",
                        100 * std::sqrt(squares)));
  }
}

}  // namespace

std::string PathOf(Parameter parameter) {
  return parameter == Parameter::kYoungsModulus ? "material.youngs_modulus"
         : parameter == Parameter::kDamping     ? "damping"
                                                : "slinky.pretension";
}

double& ValueOf(Parameter parameter, Scenario& scenario) {
  return parameter == Parameter::kYoungsModulus ? scenario.material.youngs_modulus
         : parameter == Parameter::kDamping     ? scenario.damping
                                                : scenario.helix()->pretension;
}

std::vector<Parameter> DefaultParameters(const Scenario& scenario,
                                         const Measurements& measurements) {
  std::vector<Parameter> parameters = {Parameter::kYoungsModulus};
  if (measurements.tracks && scenario.damping > 0) parameters.push_back(Parameter::kDamping);
  const bool closed = scenario.contact && !scenario.helix()->pitch;
  if (closed && measurements.hanging_length && measurements.period) {
    parameters.push_back(Parameter::kPretension);
  }
  return parameters;
}

absl::StatusOr<Calibration> Calibrate(const Scenario& scenario, const Measurements& measurements,
                                      const std::vector<Parameter>& parameters,
                                      const Simulator& simulator) {
  SLINKY_RETURN_IF_ERROR(CheckRequest(scenario, measurements, parameters));
  Problem problem(scenario, measurements, parameters, simulator);
  if (measurements.tracks && problem.Travel() == 0) {
    return absl::InvalidArgumentError("--tracks: nothing in them moves; give a film of the motion");
  }
  std::vector<Unknown> unknowns = problem.Unknowns();
  const std::vector<size_t> windows = Windows(scenario, measurements.tracks);
  LeastSquaresFit fit;
  for (const size_t rows : windows) {
    const auto residuals = [&](const std::vector<double>& values) {
      std::vector<Residual> details;
      return problem.Residuals(values, rows, &details);
    };
    SLINKY_ASSIGN_OR_RETURN(
        fit, FitLeastSquares(unknowns, residuals,
                             rows == windows.back() ? kFinalTolerance : kWindowTolerance));
    for (size_t k = 0; k < unknowns.size(); ++k) unknowns[k].start = fit.values[k];
  }
  if (!fit.converged) {
    return absl::AbortedError(
        "the fit did not settle; begin from nearer values, or fit fewer parameters");
  }
  Calibration result{.scenario = problem.ScenarioAt(fit.values)};
  SLINKY_RETURN_IF_ERROR(problem.Residuals(fit.values, windows.back(), &result.residuals).status());
  if (measurements.tracks) result.start_time = problem.StartTimeAt(fit.values);
  Describe(problem, parameters, fit, &result);
  return result;
}

}  // namespace slinky::calibration
