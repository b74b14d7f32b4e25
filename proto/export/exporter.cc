#include "proto/export/exporter.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/status_macros.h"
#include "proto/export/format_writer.h"
#include "proto/export/planarity.h"

namespace slinky::exports {
namespace {

// A frame's time is a product, so it may be this share of itself short of the round number meant.
constexpr double kTimeRounding = 1e-9;

struct Format {
  const char* name;
  WriterOr (*create)(ExportTarget);
  bool draws_the_wire;
};

constexpr Format kFormats[] = {{"csv", CreateCsvWriter, false},  {"npz", CreateNpzWriter, false},
                               {"glb", CreateGlbWriter, true},   {"pvd", CreatePvdWriter, true},
                               {"mcap", CreateMcapWriter, true}, {"svg", CreateSvgWriter, true}};

absl::StatusOr<Format> FormatOf(const ExportOptions& options) {
  std::string name = options.format;
  if (name.empty())
    name = options.path == "-" ? "csv" : options.path.extension().string().erase(0, 1);
  absl::AsciiStrToLower(&name);
  for (const Format& format : kFormats) {
    if (name == format.name) return format;
  }
  return absl::InvalidArgumentError(absl::StrCat(options.path.string(),
                                                 ": the format is not known; end the name in .",
                                                 absl::StrJoin(ExportFormats(), ", .")));
}

absl::Status CheckTimes(const v1::Scenario& scenario, const ExportOptions& options) {
  const double from = options.from.value_or(0);
  if (!(from >= 0 && from <= scenario.duration())) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "from: %g s is outside the run; give 0 to %g s", from, scenario.duration()));
  }
  if (options.until && !(*options.until >= from)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("until: %g s is too early; give %g s or more", *options.until, from));
  }
  if (options.frame_rate && !(*options.frame_rate > 0 && std::isfinite(*options.frame_rate))) {
    return absl::InvalidArgumentError(
        absl::StrFormat("frame_rate: %g is no rate; give the frames for each second, such as 30",
                        *options.frame_rate));
  }
  return absl::OkStatus();
}

absl::StatusOr<Table> TableOf(const v1::Scenario& scenario, const ExportOptions& options,
                              const Format& format) {
  if (options.rings && !scenario.has_slinky()) {
    return absl::InvalidArgumentError("rings: a rod has none; its nodes are in 3D");
  }
  if (options.obstacles && scenario.obstacles().empty()) {
    return absl::InvalidArgumentError("obstacles: the scenario has none; leave the option out");
  }
  if (format.create == CreateCsvWriter && options.nodes + options.rings + options.obstacles > 1) {
    return absl::InvalidArgumentError(
        "a CSV file holds one of nodes, rings and obstacles; export each by itself, or to .npz");
  }
  if (options.obstacles) return Table::kObstacles;
  if (options.rings) return Table::kRings;
  return options.nodes || scenario.has_rod() ? Table::kNodes : Table::kBars;
}

// The lengths of the lists that all frames of a job share.
using Sizes = std::array<int, 6>;

Sizes SizesOf(const v1::Frame& frame) {
  return {frame.bars_size(),        frame.nodes_size(),        frame.stress_size(),
          frame.wire_forces_size(), frame.wire_moments_size(), frame.obstacle_forces_size()};
}

// A job that an upgrade interrupted has rings, velocities and twist only in its later frames.
bool IsWellFormed(const v1::Frame& frame) {
  const int turns = frame.bars_size() / kNumbersPerBar;
  return frame.bars_size() % kNumbersPerBar == 0 && frame.nodes_size() % 3 == 0 &&
         (frame.rings().empty() || frame.rings_size() == turns * kNumbersPerRing);
}

}  // namespace

std::vector<std::string> ExportFormats() {
  std::vector<std::string> names;
  for (const Format& format : kFormats) names.emplace_back(format.name);
  return names;
}

struct Exporter::State {
  // Whether a frame at this time is taken.
  bool Takes(double time) {
    const double from = options.from.value_or(0), slack = kTimeRounding * time;
    if (time + slack < from || time - slack > options.until.value_or(INFINITY)) return false;
    if (!options.frame_rate) return true;
    const double tick = std::floor((time + slack - from) * *options.frame_rate);
    return std::exchange(last_tick, tick) != tick;
  }

  ExportOptions options;
  std::unique_ptr<FormatWriter> writer;
  Planarity planarity;
  bool needs_nodes;
  bool bars_alone;
  double frame_interval;
  double last_tick = -1;
  std::optional<Sizes> sizes;  // Of the first frame taken.
};

Exporter::Exporter(std::unique_ptr<State> state) : state_(std::move(state)) {}
Exporter::Exporter(Exporter&&) noexcept = default;
Exporter::~Exporter() = default;

absl::StatusOr<Exporter> Exporter::Create(const v1::Scenario& scenario,
                                          const ExportOptions& options) {
  SLINKY_ASSIGN_OR_RETURN(const Format format, FormatOf(options));
  SLINKY_RETURN_IF_ERROR(CheckTimes(scenario, options));
  SLINKY_ASSIGN_OR_RETURN(const Table table, TableOf(scenario, options, format));
  SLINKY_ASSIGN_OR_RETURN(Scenery scenery, Scenery::Create(scenario));
  SLINKY_ASSIGN_OR_RETURN(files::OutputFile file, files::OutputFile::Create(options.path));
  const bool nodes = options.nodes || scenario.has_rod();
  SLINKY_ASSIGN_OR_RETURN(
      std::unique_ptr<FormatWriter> writer,
      format.create({scenario, options.path, nodes, table, std::move(scenery), std::move(file)}));
  return Exporter(std::make_unique<State>(
      State{.options = options,
            .writer = std::move(writer),
            .planarity = Planarity(scenario),
            .needs_nodes = nodes || format.draws_the_wire,
            .bars_alone = format.create == CreateCsvWriter && table == Table::kBars,
            .frame_interval = scenario.has_frame_interval() ? scenario.frame_interval()
                                                            : Scenario{}.frame_interval}));
}

bool Exporter::needs_nodes() const { return state_->needs_nodes; }

int64_t Exporter::first_frame() const {
  return static_cast<int64_t>(state_->options.from.value_or(0) / state_->frame_interval);
}

absl::Status Exporter::Add(const v1::Frame& frame) {
  if (!state_->Takes(frame.time())) return absl::OkStatus();
  if (!state_->sizes) state_->sizes = SizesOf(frame);
  if (SizesOf(frame) != state_->sizes || !IsWellFormed(frame)) {
    return absl::DataLossError(absl::StrCat("frame ", frame.index(), " has the wrong size"));
  }
  if (state_->needs_nodes && frame.nodes_size() < 6) {
    return absl::FailedPreconditionError("this export needs frames with their nodes filled");
  }
  state_->planarity.Add(frame);
  return state_->writer->Add(frame);
}

absl::Status Exporter::Finish() {
  if (state_->sizes) return state_->writer->Finish();
  const bool ranged = state_->options.from || state_->options.until;
  return absl::FailedPreconditionError(
      ranged ? "there are no frames between these times; give a wider range"
             : "there are no frames to export");
}

std::vector<std::string> Exporter::Warnings(bool kept_nodes) const {
  std::vector<std::string> warnings;
  if (const std::optional<double> excursion = state_->planarity.excursion();
      excursion && state_->bars_alone) {
    warnings.push_back(absl::StrFormat(
        "the Slinky leaves the x-y plane by up to %.3g mm, which bars do not show; export with "
        "--rings or --nodes, or to another format",
        1e3 * *excursion));
  }
  if (state_->sizes && state_->planarity.lacks_rings() && !(kept_nodes && state_->needs_nodes)) {
    warnings.push_back(absl::StrCat(
        "the scenario pushes the Slinky out of the x-y plane, but this job was stored without "
        "rings, so the file shows only the motion within the plane; ",
        kept_nodes ? "export with --nodes" : "run it again"));
  }
  if (state_->options.frame_rate.value_or(0) * state_->frame_interval > 1 + kTimeRounding) {
    warnings.push_back(absl::StrFormat(
        "the job has only %g frames a second, not %g; run it with a shorter frame_interval",
        1 / state_->frame_interval, *state_->options.frame_rate));
  }
  return warnings;
}

}  // namespace slinky::exports
