#include "core/calibration/calibration.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/calibration/problem.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"
#include "core/text/decode.h"

namespace slinky::calibration {
namespace {

using Values = Problem::Values;

// The first window of a film lasts this many radians of the slowest mode from the onset of motion:
// one period, which shows the frequency whatever the phase.
constexpr double kFirstWindow = 2 * std::numbers::pi;
// A window needs about twice as many rows of motion as there can be unknowns.
constexpr size_t kFewestRows = 8;
// A window is skipped if the whole film is less than this many times as long, as it saves nothing.
constexpr double kLeastGrowth = 1.5;
// In the unknowns' scale. A window need only start the next one in the right swing. The last gives
// the modulus to 0.05%, well below the error of any simulation.
constexpr double kWindowTolerance = 2e-2;
constexpr double kFinalTolerance = 5e-4;

// Start times are tried this many time scales apart: 60 in a period.
constexpr double kSearchStep = 0.1;
// A fit on the wrong swing bends its parameters to suit it, which makes the right swing look a few
// times worse than it would after a fit of its own. Those that look worse still are not tried.
constexpr double kRivalRms = 5;
// Tried in each round: enough for the swings before and after, in either sense.
constexpr size_t kMaxRivals = 4;
// A rival must lower the sum of squares to this share to win, so that rounding decides nothing.
constexpr double kRivalGain = 0.9;

// In the unknowns' scale: two such errors span a large change.
constexpr double kLargeStandardError = 0.5;
// Misfits, as shares of a length, a period or a track's standard deviation. The engines are good to
// about 2% of the motion's range, which is 5% of its deviation; more than that is not their error.
constexpr double kDoubtfulMisfit = 0.05;
// From here on the fitted motion is plainly another one than was filmed.
constexpr double kFailedMisfit = 0.25;
// Noise of this share of the deviation is half the variance: there is no motion to speak of.
constexpr double kFailedNoise = std::numbers::sqrt2 / 2;
// A track is plainly on the wrong axis if it has this share of the film's travel, while its
// simulation has a tenth of that.
constexpr double kMainTravel = 0.5;
constexpr double kNoTravel = kMainTravel / 10;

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
// swing. So it begins with about one period of the motion, and doubles that until it has it all.
std::vector<size_t> Windows(const Scenario& scenario, const Film& film) {
  const std::vector<double>& times = film.tracks().times;
  const auto rows_until = [&](double time) -> size_t {
    return std::ranges::upper_bound(times, time) - times.begin();
  };
  std::vector<size_t> windows;
  for (double width = kFirstWindow / SlowestFrequency(scenario);
       film.onset() + kLeastGrowth * width < times.back(); width *= 2) {
    const size_t rows = rows_until(film.onset() + width);
    if (rows >= rows_until(film.onset()) + kFewestRows) windows.push_back(rows);
  }
  windows.push_back(times.size());
  return windows;
}

constexpr char kAxesAdvice[] =
    "x and y in a heading are the scenario's axes, and its gravity does not lie along y; if y is "
    "up "
    "in the film, add --y-up";

absl::Status CheckAxes(const Film& film, const SimulatedTracks& simulated) {
  for (size_t k = 0; k < film.tracks().tracks.size(); ++k) {
    const Track& track = film.tracks().tracks[k];
    if (!track.doubtful_axis || film.Travel(k) < kMainTravel * film.travel() ||
        simulated.Travel(k) > kNoTravel * film.Travel(k)) {
      continue;
    }
    return absl::InvalidArgumentError(absl::StrFormat(
        "--tracks: column %s moves %.3g m, but that coil hardly moves along that axis in the "
        "scenario: %s",
        text::Quote(track.name), film.Travel(k), kAxesAdvice));
  }
  return absl::OkStatus();
}

double SquaresOf(const LeastSquaresFit& fit) {
  double squares = 0;
  for (const double residual : fit.residuals) squares += residual * residual;
  return squares;
}

absl::StatusOr<std::vector<StartTime>> FindStarts(Problem& problem, const Values& values,
                                                  size_t rows) {
  SLINKY_ASSIGN_OR_RETURN(const SimulatedTracks* simulated, problem.Survey(values, rows));
  return problem.film()->FindStarts(*simulated, rows, kSearchStep * problem.time_scale());
}

// A lightly damped motion looks much the same a swing later. While the residuals show more than
// noise, this refits from the other start times that come close, and gives the first that is
// better.
absl::StatusOr<std::optional<LeastSquaresFit>> FitBetterSwing(Problem& problem,
                                                              const LeastSquaresFit& fit) {
  const size_t rows = problem.film()->rows();
  SLINKY_ASSIGN_OR_RETURN(const Problem::Evaluation present, problem.Evaluate(fit.values, rows));
  if (const Misfit misfit = MisfitOf(present.tracks); misfit.systematic <= misfit.noise) {
    return std::nullopt;
  }
  SLINKY_ASSIGN_OR_RETURN(std::vector<StartTime> starts, FindStarts(problem, fit.values, rows));
  std::erase_if(starts, [&](const StartTime& start) {
    return std::abs(start.time - problem.StartTimeAt(fit.values)) < problem.time_scale() ||
           start.rms > kRivalRms * RmsOf(present.tracks);
  });
  starts.resize(std::min(starts.size(), kMaxRivals));
  for (const StartTime& start : starts) {
    const Values first = problem.WithStartTime(fit.values, start.time);
    SLINKY_ASSIGN_OR_RETURN(const LeastSquaresFit rival,
                            problem.Fit(first, rows, kWindowTolerance));
    if (SquaresOf(rival) < kRivalGain * SquaresOf(fit)) {
      return problem.Fit(rival.values, rows, kFinalTolerance);
    }
  }
  return std::nullopt;
}

absl::StatusOr<LeastSquaresFit> FitFilm(const Scenario& scenario, Problem& problem) {
  const Film& film = *problem.film();
  if (film.travel() == 0) {
    return absl::InvalidArgumentError("--tracks: nothing in them moves; give a film of the motion");
  }
  LeastSquaresFit fit{.values = problem.FirstGuess()};
  SLINKY_ASSIGN_OR_RETURN(const SimulatedTracks* guess, problem.Survey(fit.values, film.rows()));
  SLINKY_RETURN_IF_ERROR(CheckAxes(film, *guess));
  for (const size_t rows : Windows(scenario, film)) {
    SLINKY_ASSIGN_OR_RETURN(const auto starts, FindStarts(problem, fit.values, rows));
    SLINKY_ASSIGN_OR_RETURN(fit,
                            problem.Fit(problem.WithStartTime(fit.values, starts[0].time), rows,
                                        rows < film.rows() ? kWindowTolerance : kFinalTolerance));
  }
  while (true) {
    SLINKY_ASSIGN_OR_RETURN(std::optional<LeastSquaresFit> better, FitBetterSwing(problem, fit));
    if (!better) return fit;
    fit = *std::move(better);
  }
}

// Fails a fit that misses by much, and warns of one that misses by more than the engines would.
absl::Status Judge(const std::string& what, double misfit, const std::string& advice,
                   std::vector<std::string>& warnings) {
  const std::string verdict =
      absl::StrFormat("misses %s by %.0f%%; %s", what, 100 * misfit, advice);
  if (misfit > kFailedMisfit) return absl::AbortedError("the best fit " + verdict);
  if (misfit > kDoubtfulMisfit) warnings.push_back(absl::StrCat("The fit ", verdict, "."));
  return absl::OkStatus();
}

absl::Status JudgeTracks(const Problem& problem, const Misfit& misfit,
                         std::vector<std::string>& warnings) {
  const std::vector<Track>& tracks = problem.film()->tracks().tracks;
  std::string advice =
      "check the film's scale, which coil the column follows, and the scenario's geometry, start "
      "and ends";
  if (std::ranges::count(problem.parameters(), Parameter::kDamping) == 0) {
    advice += "; if the motion dies down, add damping to --fit";
  }
  if (std::ranges::any_of(tracks, &Track::doubtful_axis)) {
    absl::StrAppend(&advice, "; ", kAxesAdvice);
  }
  SLINKY_RETURN_IF_ERROR(
      Judge("the motion of column " + text::Quote(tracks[misfit.worst_track].name),
            misfit.systematic, advice, warnings));
  if (misfit.noise < kFailedNoise) return absl::OkStatus();
  return absl::AbortedError(
      "--tracks: they hold more noise than motion; film a larger motion, or with more frames a "
      "swing");
}

absl::StatusOr<Calibration> Conclude(Problem& problem, const LeastSquaresFit& fit) {
  const std::optional<Film>& film = problem.film();
  SLINKY_ASSIGN_OR_RETURN(const Problem::Evaluation evaluation,
                          problem.Evaluate(fit.values, film ? film->rows() : 0));
  Calibration result{.scenario = problem.ScenarioAt(fit.values), .residuals = evaluation.singles};
  for (const Residual& single : evaluation.singles) {
    SLINKY_RETURN_IF_ERROR(
        Judge("the " + single.quantity, std::abs(single.fitted / single.measured - 1),
              "check its unit, and the scenario's geometry, density and ends", result.warnings));
  }
  Misfit misfit;
  if (film) {
    misfit = MisfitOf(evaluation.tracks);
    SLINKY_RETURN_IF_ERROR(JudgeTracks(problem, misfit, result.warnings));
    result.start_time = problem.StartTimeAt(fit.values);
    for (size_t k = 0; k < evaluation.tracks.size(); ++k) {
      for (const auto& [time, measured, fitted] : evaluation.tracks[k]) {
        result.residuals.push_back({film->tracks().tracks[k].name, time, measured, fitted});
      }
    }
  }
  if (!fit.converged) {
    return absl::AbortedError(
        "the fit did not settle; begin from nearer values, or fit fewer parameters");
  }
  for (size_t k = 0; k < problem.parameters().size(); ++k) {
    const Parameter parameter = problem.parameters()[k];
    const double error = misfit.error_factor * fit.standard_errors[k];
    result.estimates.push_back(
        {parameter, ValueOf(parameter, result.scenario), problem.SlopeAt(fit.values, k) * error});
    if (error > kLargeStandardError) {
      result.warnings.push_back(
          absl::StrCat("The measurements hardly determine ", PathOf(parameter), "."));
    }
  }
  return result;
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
  SLINKY_ASSIGN_OR_RETURN(const LeastSquaresFit fit,
                          measurements.tracks
                              ? FitFilm(scenario, problem)
                              : problem.Fit(problem.FirstGuess(), 0, kFinalTolerance));
  return Conclude(problem, fit);
}

}  // namespace slinky::calibration
