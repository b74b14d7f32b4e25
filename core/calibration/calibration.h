// Fits a Slinky's material to measurements of a real one (S6 of the paper's supplement).
#ifndef SLINKY_CORE_CALIBRATION_CALIBRATION_H_
#define SLINKY_CORE_CALIBRATION_CALIBRATION_H_

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/calibration/observables.h"
#include "core/calibration/tracks.h"
#include "core/scenario/scenario.h"

namespace slinky::calibration {

enum class Parameter { kYoungsModulus, kDamping, kPretension };

// Its path in a scenario, such as "material.youngs_modulus".
std::string PathOf(Parameter parameter);
double& ValueOf(Parameter parameter, Scenario& scenario);

struct Measurements {
  // From the first bar to the last, in m, hung from the first end.
  std::optional<double> hanging_length;
  // Of small bounces, hung in the same way, in s.
  std::optional<double> period;
  // Of the scenario's own motion.
  std::optional<Tracks> tracks;
};

struct Residual {
  std::string quantity;
  std::optional<double> time;  // On the tracks' clock.
  double measured;
  double fitted;
};

struct Calibration {
  struct Estimate {
    Parameter parameter;
    double value;
    double standard_error;  // NaN if the measurements leave no scatter to tell it from.
  };

  Scenario scenario;
  std::vector<Estimate> estimates;
  // The time on the tracks' clock at which the scenario starts; a film seldom begins just then.
  std::optional<double> start_time;
  std::vector<Residual> residuals;
  std::vector<std::string> warnings;
};

// What these measurements tell well: the modulus; pre-tension too from a length with a period; and
// damping from tracks, if the scenario has some.
std::vector<Parameter> DefaultParameters(const Scenario& scenario,
                                         const Measurements& measurements);

// `scenario`, a valid Slinky, gives the first guess and all that is not fitted. A fit that does not
// settle, or that is far from the measurements, is ABORTED.
absl::StatusOr<Calibration> Calibrate(const Scenario& scenario, const Measurements& measurements,
                                      const std::vector<Parameter>& parameters,
                                      const Simulator& simulator);

}  // namespace slinky::calibration

#endif  // SLINKY_CORE_CALIBRATION_CALIBRATION_H_
