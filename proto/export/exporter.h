// Frames into files for other programs. docs/formats.md describes each format.
#ifndef SLINKY_PROTO_EXPORT_EXPORTER_H_
#define SLINKY_PROTO_EXPORT_EXPORTER_H_

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "slinky/v1/frame.pb.h"
#include "slinky/v1/scenario.pb.h"

namespace slinky::exports {

class FormatWriter;

struct ExportOptions {
  // "-" is standard output.
  std::filesystem::path path;
  // One of ExportFormats. Default: the path's extension, or CSV for standard output.
  std::string format;
  // CSV: the centre line instead of the bars. NumPy and MCAP: as well as them.
  bool nodes = false;
};

// "csv", "npz", "glb", "pvd", "mcap" and "svg".
std::vector<std::string> ExportFormats();

// Takes a job's frames in order, in memory that does not grow with their number. Nothing appears at
// the path unless Finish succeeds.
class Exporter {
 public:
  static absl::StatusOr<Exporter> Create(const v1::Scenario& scenario,
                                         const ExportOptions& options);

  Exporter(Exporter&&) noexcept;
  ~Exporter();

  // Whether the frames must have their nodes filled.
  bool needs_nodes() const { return needs_nodes_; }

  absl::Status Add(const v1::Frame& frame);
  absl::Status Finish();

 private:
  Exporter(std::unique_ptr<FormatWriter> writer, bool needs_nodes);

  std::unique_ptr<FormatWriter> writer_;
  bool needs_nodes_;
  // Those of the first frame, which all must share.
  int bar_numbers_ = -1;
  int node_numbers_ = -1;
};

}  // namespace slinky::exports

#endif  // SLINKY_PROTO_EXPORT_EXPORTER_H_
