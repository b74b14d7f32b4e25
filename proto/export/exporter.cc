#include "proto/export/exporter.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/status_macros.h"
#include "proto/export/format_writer.h"

namespace slinky::exports {
namespace {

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

}  // namespace

std::vector<std::string> ExportFormats() {
  std::vector<std::string> names;
  for (const Format& format : kFormats) names.emplace_back(format.name);
  return names;
}

Exporter::Exporter(std::unique_ptr<FormatWriter> writer, bool needs_nodes)
    : writer_(std::move(writer)), needs_nodes_(needs_nodes) {}
Exporter::Exporter(Exporter&&) noexcept = default;
Exporter::~Exporter() = default;

absl::StatusOr<Exporter> Exporter::Create(const v1::Scenario& scenario,
                                          const ExportOptions& options) {
  SLINKY_ASSIGN_OR_RETURN(const Format format, FormatOf(options));
  SLINKY_ASSIGN_OR_RETURN(files::OutputFile file, files::OutputFile::Create(options.path));
  const bool nodes = options.nodes || scenario.has_rod();
  SLINKY_ASSIGN_OR_RETURN(std::unique_ptr<FormatWriter> writer,
                          format.create({scenario, options.path, nodes, std::move(file)}));
  return Exporter(std::move(writer), nodes || format.draws_the_wire);
}

absl::Status Exporter::Add(const v1::Frame& frame) {
  if (bar_numbers_ < 0) {
    bar_numbers_ = frame.bars_size();
    node_numbers_ = frame.nodes_size();
  }
  if (frame.bars_size() != bar_numbers_ || frame.nodes_size() != node_numbers_ ||
      bar_numbers_ % kNumbersPerBar != 0 || node_numbers_ % 3 != 0) {
    return absl::DataLossError(absl::StrCat("frame ", frame.index(), " has the wrong size"));
  }
  if (needs_nodes_ && node_numbers_ < 6) {
    return absl::FailedPreconditionError("this export needs frames with their nodes filled");
  }
  return writer_->Add(frame);
}

absl::Status Exporter::Finish() {
  if (bar_numbers_ < 0) return absl::FailedPreconditionError("there are no frames to export");
  return writer_->Finish();
}

}  // namespace slinky::exports
