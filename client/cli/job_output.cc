#include "client/cli/job_output.h"

#include <algorithm>
#include <chrono>
#include <set>
#include <span>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/json.h"
#include "client/cli/terminal.h"
#include "core/status_macros.h"
#include "proto/files/scalars.h"

namespace slinky::cli {
namespace {

constexpr double kRedrawSeconds = 0.2;

using Rows = std::vector<std::vector<std::string>>;

// An exporter's errors begin with the name of the option at fault.
absl::Status WithFlagNames(const absl::Status& status) {
  const std::pair<std::string, const char*> flags[] = {{"from: ", "--since: "},
                                                       {"until: ", "--until: "},
                                                       {"frame_rate: ", "--frame-rate: "},
                                                       {"rings: ", "--rings: "},
                                                       {"obstacles: ", "--obstacles: "}};
  const std::string message(status.message());
  for (const auto& [name, flag] : flags) {
    if (message.starts_with(name)) return {status.code(), flag + message.substr(name.size())};
  }
  return status;
}

template <typename Numbers>
std::string Triple(const Numbers& numbers) {
  const auto format = [](std::string* out, double x) {
    absl::StrAppendFormat(out, "%.4g", x + 0.0);
  };
  return absl::StrCat("[", absl::StrJoin(numbers, ", ", format), "]");
}

std::string Describe(const v1::Wrench& wrench) {
  return absl::StrCat(Triple(wrench.force()), " N, ", Triple(wrench.torque()), " N·m");
}

void AddSummary(const v1::Summary& summary, Rows& rows) {
  const v1::Energies& e = summary.energies();
  rows.push_back({"final energy",
                  absl::StrFormat("kinetic %.4g, elastic %.4g, gravitational %.4g, contact %.4g J",
                                  e.kinetic(), e.elastic(), e.gravitational(), e.contact())});
  if (const v1::Ledger& ledger = summary.ledger(); ledger.ByteSizeLong() > 0) {
    rows.push_back({"work put in", absl::StrFormat("%.4g J", ledger.work())});
    rows.push_back({"energy lost",
                    absl::StrFormat("damping %.4g, impacts %.4g, friction %.4g, numerical %.4g J",
                                    ledger.damping(), ledger.contact(), ledger.friction(),
                                    ledger.numerical())});
  }
  if (summary.has_stable())
    rows.push_back({"equilibrium", summary.stable() ? "stable" : "unstable"});
  if (summary.has_first_reaction())
    rows.push_back({"first support", Describe(summary.first_reaction())});
  if (summary.has_last_reaction())
    rows.push_back({"last support", Describe(summary.last_reaction())});
  for (int i = 0; 3 * i + 2 < summary.obstacle_forces_size(); ++i) {
    const std::span force(summary.obstacle_forces().data() + 3 * i, 3);
    rows.push_back({absl::StrCat("on obstacle ", i), Triple(force) + " N"});
  }
  if (summary.has_peak_stress()) {
    const v1::PeakStress& peak = summary.peak_stress();
    rows.push_back({"peak stress",
                    absl::StrFormat(
                        "%.4g MPa von Mises, %.4g MPa shear, %.3g%% along the wire at %.4g s",
                        peak.von_mises() / 1e6, peak.shear() / 1e6, 100 * peak.at(), peak.time())});
  }
  if (summary.has_min_gap())
    rows.push_back({"least gap", absl::StrFormat("%.3g m", summary.min_gap())});
  if (summary.range_excess() > 0) {
    rows.push_back({"strains", absl::StrFormat("up to %.3g%% beyond the training range",
                                               100 * summary.range_excess())});
  }
}

}  // namespace

void Exports::Declare(Arguments& arguments, bool required) {
  arguments
      .Option("-o,--output", "FILE",
              "Write the frames: .csv, .npz, .glb, .pvd, .mcap or .svg, or - for standard output. "
              "Repeatable",
              &paths_)
      .Required(required);
  arguments.Option("--format", "FORMAT", "Instead of the extension", &options_.format)
      .Choices(client::ExportFormats());
  arguments.Flag("--nodes", "Give the 3D centre line (in a CSV, instead of the bars)",
                 &options_.nodes);
  arguments.Flag("--rings", "In a CSV, give each turn's pose in 3D instead of the bars",
                 &options_.rings);
  arguments.Flag("--obstacles", "In a CSV, give each obstacle's pose and force instead of the bars",
                 &options_.obstacles);
  arguments.Option("--since", "SECONDS", "Write only the frames from this simulated time on",
                   &options_.from);
  arguments.Option("--until", "SECONDS", "Write only the frames up to this simulated time",
                   &options_.until);
  arguments.Option("--frame-rate", "N", "Write at most this many frames for each simulated second",
                   &options_.frame_rate);
}

absl::Status Exports::Open(const v1::Scenario& scenario) {
  const std::pair<const char*, bool> needing_a_file[] = {
      {"--format", !options_.format.empty()},  {"--rings", options_.rings},
      {"--obstacles", options_.obstacles},     {"--since", options_.from.has_value()},
      {"--until", options_.until.has_value()}, {"--frame-rate", options_.frame_rate.has_value()}};
  for (const auto& [flag, given] : needing_a_file) {
    if (!given || !paths_.empty()) continue;
    return absl::InvalidArgumentError(
        absl::StrCat(flag, " needs -o FILE, or -o - for standard output"));
  }
  for (const std::string& path : paths_) {
    if (std::ranges::count(paths_, path) > 1) {
      return absl::InvalidArgumentError(absl::StrCat("-o ", path, " is given twice"));
    }
    options_.path = path;
    absl::StatusOr<client::Exporter> exporter = client::Exporter::Create(scenario, options_);
    if (!exporter.ok()) return WithFlagNames(exporter.status());
    exporters_.push_back(*std::move(exporter));
  }
  return absl::OkStatus();
}

bool Exports::needs_nodes() const {
  return options_.nodes || std::ranges::any_of(exporters_, &client::Exporter::needs_nodes);
}

bool Exports::uses_standard_output() const { return std::ranges::count(paths_, "-") > 0; }

absl::StatusOr<v1::Job> Exports::Follow(const client::Client& client, const v1::Job& job,
                                        std::stop_token stop) {
  if (exporters_.empty()) return WaitShowingProgress(client, job.id(), 0, stop);
  ProgressBar bar(KindOf(job));
  const auto take = [&](const v1::Frame& frame) {
    for (client::Exporter& exporter : exporters_) SLINKY_RETURN_IF_ERROR(exporter.Add(frame));
    if (!uses_standard_output()) {
      bar.Update(static_cast<double>(frame.index() + 1) / static_cast<double>(job.total_frames()));
    }
    return absl::OkStatus();
  };
  return client.StreamFrames(job.id(), take,
                             {.from_frame = std::min(exporters_[0].first_frame(), job.frames()),
                              .nodes = needs_nodes(),
                              .stop = stop});
}

absl::Status Exports::Finish(v1::Job& job) {
  absl::Status status;
  std::set<std::string> warnings;
  for (client::Exporter& exporter : exporters_) {
    status.Update(exporter.Finish());
    for (std::string& warning : exporter.Warnings(job.simulation().keep_nodes()))
      warnings.insert(std::move(warning));
  }
  for (const std::string& warning : warnings) job.mutable_summary()->add_warnings(warning);
  return status;
}

absl::StatusOr<v1::Job> WaitShowingProgress(const client::Client& client, const std::string& id,
                                            double timeout_seconds, std::stop_token stop) {
  if (!ShowsProgress() || timeout_seconds < 0) return client.WaitJob(id, timeout_seconds, stop);
  const auto begun = std::chrono::steady_clock::now();
  ProgressBar bar(id);
  while (true) {
    SLINKY_ASSIGN_OR_RETURN(v1::Job job, client.WaitJob(id, kRedrawSeconds, stop));
    const std::chrono::duration<double> waited = std::chrono::steady_clock::now() - begun;
    if (client::HasEnded(job) || (timeout_seconds > 0 && waited.count() >= timeout_seconds)) {
      return job;
    }
    bar.Update(job.progress(), job.state() == v1::JOB_STATE_QUEUED ? "queued" : "");
  }
}

std::string StateOf(const v1::Job& job) {
  const auto* state = v1::JobState_descriptor()->FindValueByNumber(job.state());
  return state == nullptr ? "unknown" : files::ShortName(*state);
}

std::string KindOf(const v1::Job& job) {
  if (job.has_training()) return "training";
  return job.simulation().engine() == v1::ENGINE_ESNN || !job.model().empty() ? "esnn" : "der";
}

std::string ModelOf(const v1::Job& job) {
  return job.model_version() == 0 ? job.model()
                                  : absl::StrCat(job.model(), "@", job.model_version());
}

void PrintJob(const v1::Job& job, bool json) {
  if (json) return PrintJson(JobJson(job));
  Rows rows = {{"job", absl::StrCat(job.id(), ", ", StateOf(job))}};
  if (!job.options().name().empty()) rows.push_back({"name", job.options().name()});
  if (job.has_simulation()) {
    rows.push_back({"engine", KindOf(job)});
    rows.push_back({"frames", job.frames() == job.total_frames()
                                  ? absl::StrCat(job.frames())
                                  : absl::StrCat(job.frames(), " of ", job.total_frames())});
  }
  if (!job.model().empty()) rows.push_back({"model", ModelOf(job)});
  if (!job.options().group().empty()) rows.push_back({"group", job.options().group()});
  rows.push_back({"CPU time", FormatSeconds(job.compute_seconds())});
  if (job.has_error()) rows.push_back({"error", job.error().message()});
  if (job.has_summary()) AddSummary(job.summary(), rows);
  PrintTable(rows);
}

void PrintWarnings(const v1::Job& job) {
  for (const std::string& warning : job.summary().warnings()) Warn(warning);
}

}  // namespace slinky::cli
