#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "client/cli/command.h"
#include "client/cli/csv.h"
#include "client/cli/json.h"
#include "client/cli/options.h"
#include "client/cli/terminal.h"
#include "core/calibration/calibration.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "core/text/names.h"
#include "core/text/number.h"
#include "core/text/units.h"
#include "proto/convert/fields.h"
#include "proto/convert/frame.h"
#include "proto/convert/scenario.h"
#include "proto/files/output_file.h"

namespace slinky::cli {
namespace {

using calibration::Calibration;
using calibration::FrameSink;
using calibration::Measurements;
using calibration::Parameter;
using calibration::Residual;
using calibration::Simulator;
using calibration::Tracks;

// An hour of film at 240 frames a second, with three tracks, is about this large.
constexpr size_t kMaxTrackBytes = size_t{64} << 20;

absl::StatusOr<std::optional<double>> Quantity(const std::string& option, const std::string& value,
                                               text::Dimension dimension) {
  if (value.empty()) return std::nullopt;
  const absl::StatusOr<double> number = text::ParseQuantity(value, dimension);
  SLINKY_RETURN_IF_ERROR(convert::Prefixed(option + ": ", number.status()));
  return *number;
}

absl::StatusOr<std::vector<Parameter>> ParseParameters(const std::string& list) {
  const std::vector<std::string> names = {"youngs_modulus", "damping", "pretension"};
  std::vector<Parameter> parameters;
  for (const std::string& name : std::vector<std::string>(absl::StrSplit(list, ','))) {
    const auto known = std::find_if(names.begin(), names.end(), [&](const std::string& candidate) {
      return text::FoldName(candidate) == text::FoldName(name.substr(name.rfind('.') + 1));
    });
    if (known == names.end()) {
      return absl::InvalidArgumentError(absl::StrCat(
          "--fit: ", text::Quote(name), " cannot be fitted; ", text::SuggestName(name, names)));
    }
    const auto parameter = static_cast<Parameter>(known - names.begin());
    if (std::count(parameters.begin(), parameters.end(), parameter) == 0)
      parameters.push_back(parameter);
  }
  return parameters;
}

// Of the whole Slinky, in N/m.
double SpringConstant(const Scenario& scenario) {
  const Helix& helix = *scenario.helix();
  return TurnOf(helix, scenario.section, scenario.material).axial_stiffness / helix.turn_count();
}

// The RMS residual of each quantity, in the order of the measurements.
std::vector<std::pair<std::string, double>> Misfits(const std::vector<Residual>& residuals) {
  std::vector<std::pair<std::string, double>> misfits;
  for (auto run = residuals.begin(); run != residuals.end();) {
    const auto first = run;
    double squares = 0;
    for (; run != residuals.end() && run->quantity == first->quantity; ++run) {
      squares += std::pow(run->fitted - run->measured, 2);
    }
    misfits.emplace_back(first->quantity, std::sqrt(squares / static_cast<double>(run - first)));
  }
  return misfits;
}

std::vector<std::vector<std::string>> Summarize(const Calibration& fit) {
  std::vector<std::vector<std::string>> rows;
  for (const auto& [parameter, value, error] : fit.estimates) {
    const char* unit = parameter == Parameter::kYoungsModulus ? "Pa"
                       : parameter == Parameter::kDamping     ? "/s"
                                                              : "N";
    const std::string spread = std::isnan(error) ? "" : absl::StrFormat(" ± %.2g", error);
    rows.push_back({PathOf(parameter), absl::StrFormat("%.5g%s %s", value, spread, unit)});
  }
  rows.push_back({"spring constant", absl::StrFormat("%.4g N/m", SpringConstant(fit.scenario))});
  if (fit.start_time) {
    rows.push_back({"start", absl::StrFormat("%.4f s on the tracks' clock", *fit.start_time)});
  }
  for (const auto& [quantity, rms] : Misfits(fit.residuals)) {
    rows.push_back({absl::StrCat("RMS residual of ", text::Printable(quantity)),
                    absl::StrFormat("%.3g %s", 1e3 * rms, quantity == "period" ? "ms" : "mm")});
  }
  return rows;
}

Json FitJson(const Calibration& fit) {
  Json json = {{"fitted", Json::object()}, {"standard_errors", Json::object()}};
  for (const auto& [parameter, value, error] : fit.estimates) {
    json["fitted"][PathOf(parameter)] = value;
    json["standard_errors"][PathOf(parameter)] = error;
  }
  json["spring_constant"] = SpringConstant(fit.scenario);
  if (fit.start_time) json["start_time"] = *fit.start_time;
  json["residuals"] = Json::array();
  for (const auto& [quantity, rms] : Misfits(fit.residuals)) {
    json["residuals"].push_back({{"quantity", quantity}, {"rms", rms}});
  }
  json["warnings"] = fit.warnings;
  return json;
}

// The scenario as it was written, with the fitted values and the summary as a comment.
std::string FittedYaml(v1::Scenario scenario, const Calibration& fit) {
  scenario.mutable_material()->set_youngs_modulus(fit.scenario.material.youngs_modulus);
  scenario.mutable_slinky()->set_pretension(fit.scenario.helix()->pretension);
  scenario.set_damping(fit.scenario.damping);
  std::string yaml = "# Fitted by slinky calibrate.\n";
  for (const auto& row : Summarize(fit)) absl::StrAppend(&yaml, "#   ", row[0], ": ", row[1], "\n");
  return yaml + client::ToYaml(scenario);
}

std::string ResidualsCsv(const std::vector<Residual>& residuals) {
  std::string csv = "quantity,time,measured,fitted,residual\n";
  for (const auto& [quantity, time, measured, fitted] : residuals) {
    csv += CsvLine({text::Printable(quantity), time ? text::FormatNumber(*time) : "",
                    text::FormatNumber(measured), text::FormatNumber(fitted),
                    text::FormatNumber(fitted - measured)});
  }
  return csv;
}

class CalibrateCommand : public Command {
  void Declare(Arguments& arguments) override {
    scenario_.Declare(arguments);
    arguments.Option("--hanging-length", "LENGTH", "From top turn to bottom turn, hung by one end",
                     &length_);
    arguments.Option("--period", "TIME", "Of small bounces, hung by one end", &period_);
    arguments.Option("--tracks", "FILE", "Positions of some coils as the scenario plays out",
                     &tracks_);
    arguments.Option("--column", "HEADING=COIL",
                     "Which coil a column or a named track follows: top, bottom, turn N",
                     &reading_.assignments);
    arguments.Flag("--y-up", "x and y in headings are a picture's axes, not the scenario's",
                   &reading_.y_up);
    arguments.Option("--fit", "LIST",
                     "Of youngs_modulus, damping, pretension (what the data can tell)", &fit_);
    arguments.Option("-o,--output", "FILE", "Write the fitted scenario", &output_);
    arguments.Option("--residuals", "FILE", "Write every residual as CSV", &residuals_);
    arguments.Flag("--json", "Print one JSON object", &json_);
    engine_.Declare(arguments);
    arguments.Example(
        "slinky calibrate examples/steel_drop.yaml --hanging-length 1.26m --period 2.18s");
    arguments.Example(
        "slinky calibrate mine.yaml --tracks film.csv --column 'mass A=top' -o fitted.yaml");
  }

  absl::Status Run(Context& context) override {
    SLINKY_ASSIGN_OR_RETURN(const client::ScenarioFile file, scenario_.Load());
    const absl::StatusOr<Scenario> scenario = convert::FromProto(file.scenario());
    SLINKY_RETURN_IF_ERROR(file.Locate(scenario.status()));
    if (!scenario->helix() || !file.scenario().start().from_job().empty()) {
      return absl::InvalidArgumentError(
          "rod, start.from_job: calibration takes neither; describe a slinky and its start");
    }
    SLINKY_ASSIGN_OR_RETURN(const Measurements measurements, ReadMeasurements(*scenario));
    SLINKY_ASSIGN_OR_RETURN(
        const std::vector<Parameter> parameters,
        fit_.empty() ? DefaultParameters(*scenario, measurements) : ParseParameters(fit_));
    // A fit takes a while, so a file that cannot be written is refused first.
    for (const std::string& path : {output_, residuals_}) {
      if (!path.empty()) SLINKY_RETURN_IF_ERROR(files::OutputFile::Create(path).status());
    }
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    const absl::StatusOr<Calibration> fit = Fit(client, *scenario, measurements, parameters);
    SLINKY_RETURN_IF_ERROR(file.Locate(fit.status()));

    if (!output_.empty())
      SLINKY_RETURN_IF_ERROR(files::WriteFile(output_, FittedYaml(file.scenario(), *fit)));
    if (!residuals_.empty())
      SLINKY_RETURN_IF_ERROR(files::WriteFile(residuals_, ResidualsCsv(fit->residuals)));
    if (output_ != "-" && residuals_ != "-")
      json_ ? PrintJson(FitJson(*fit)) : PrintTable(Summarize(*fit));
    for (const std::string& warning : fit->warnings) Warn(warning);
    return absl::OkStatus();
  }

  absl::StatusOr<Measurements> ReadMeasurements(const Scenario& scenario) const {
    Measurements measured;
    SLINKY_ASSIGN_OR_RETURN(measured.hanging_length,
                            Quantity("--hanging-length", length_, text::kLength));
    SLINKY_ASSIGN_OR_RETURN(measured.period, Quantity("--period", period_, text::kTime));
    if (tracks_.empty()) {
      if (reading_.assignments.empty() && !reading_.y_up) return measured;
      return absl::InvalidArgumentError("--column, --y-up: there is no table; give --tracks FILE");
    }
    SLINKY_ASSIGN_OR_RETURN(const std::string bytes, text::ReadFile(tracks_, kMaxTrackBytes));
    absl::StatusOr<Tracks> tracks = calibration::ReadTracks(bytes, reading_, scenario);
    SLINKY_RETURN_IF_ERROR(convert::Prefixed(text::Printable(tracks_) + ": ", tracks.status()));
    for (const std::string& name : tracks->unused_columns) {
      Note(absl::StrCat("Column ", text::Quote(name),
                        " is not used: it holds no coil's positions. See --column."));
    }
    measured.tracks = *std::move(tracks);
    return measured;
  }

  // Each trial is a job on the server, which is deleted once it has been read.
  absl::StatusOr<Calibration> Fit(const client::Client& client, const Scenario& scenario,
                                  const Measurements& measurements,
                                  const std::vector<Parameter>& parameters) const {
    const std::stop_token stop = Interruption();
    ProgressBar bar("calibrate");
    int trials = 0;
    std::vector<std::string> last_warnings;
    const Simulator simulator = [&](const Scenario& trial, const FrameSink& sink) -> absl::Status {
      const std::string detail = absl::StrCat("trial ", ++trials);
      SLINKY_ASSIGN_OR_RETURN(const v1::Job job,
                              client.Submit(engine_.SimulationOf(convert::ToProto(trial))));
      const auto take = [&](const v1::Frame& message) -> absl::Status {
        bar.Update(
            static_cast<double>(message.index() + 1) / static_cast<double>(job.total_frames()),
            detail);
        SLINKY_ASSIGN_OR_RETURN(const Frame frame, convert::FromProto(message));
        sink(frame);
        return absl::OkStatus();
      };
      const auto ended =
          Conclude(client, job.id(), client.StreamFrames(job.id(), take, {.stop = stop}));
      client.DeleteJob(job.id()).IgnoreError();
      if (ended.ok())
        last_warnings.assign(ended->summary().warnings().begin(),
                             ended->summary().warnings().end());
      return ended.status();
    };
    SLINKY_ASSIGN_OR_RETURN(Calibration fit,
                            Calibrate(scenario, measurements, parameters, simulator));
    fit.warnings.insert(fit.warnings.end(), last_warnings.begin(), last_warnings.end());
    return fit;
  }

  ScenarioOptions scenario_;
  EngineOptions engine_;
  std::string length_, period_, tracks_, fit_, output_, residuals_;
  calibration::TrackOptions reading_;
  bool json_ = false;
};

const Registration<CalibrateCommand> kCalibrate(
    "calibrate", Topic::kSimulate, "Fit modulus, damping and pre-tension to measurements");

}  // namespace
}  // namespace slinky::cli
