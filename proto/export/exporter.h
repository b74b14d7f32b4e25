// Frames into files for other programs. docs/formats.md describes each format.
#ifndef SLINKY_PROTO_EXPORT_EXPORTER_H_
#define SLINKY_PROTO_EXPORT_EXPORTER_H_

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "slinky/v1/frame.pb.h"
#include "slinky/v1/scenario.pb.h"

namespace slinky::exports {

struct ExportOptions {
  // "-" is standard output.
  std::filesystem::path path;
  // One of ExportFormats. Default: the path's extension, or CSV for standard output.
  std::string format;
  // CSV: the centre line instead of the bars. NumPy and MCAP: as well as them.
  bool nodes = false;
  // CSV: a Slinky's rings in 3D, or the obstacles, instead of the bars. Other formats have them.
  bool rings = false;
  bool obstacles = false;
  // The simulated times in s between which frames are taken. Default: all.
  std::optional<double> from;
  std::optional<double> until;
  // At most this many frames for each simulated second: the first at or after each tick.
  std::optional<double> frame_rate;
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
  bool needs_nodes() const;
  // Frames before this one are not taken, so they need not be read.
  int64_t first_frame() const;

  absl::Status Add(const v1::Frame& frame);
  absl::Status Finish();

  // What the file cannot show of the frames so far. `kept_nodes`: the job's `keep_nodes`.
  std::vector<std::string> Warnings(bool kept_nodes) const;

 private:
  struct State;

  explicit Exporter(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace slinky::exports

#endif  // SLINKY_PROTO_EXPORT_EXPORTER_H_
