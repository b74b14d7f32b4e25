#include "client/cli/recording_options.h"

#include <algorithm>
#include <filesystem>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cli/terminal.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "core/training/recording_file.h"
#include "slinky/v1/training_service.grpc.pb.h"

namespace slinky::cli {
namespace {

namespace fs = std::filesystem;

constexpr size_t kMaxFileBytes = size_t{1} << 30;
constexpr size_t kNumbersInMessage = 32'768;

// What the paper's authors write.
constexpr char kAuthorsPoses[] = "helixCoordinate_2D.txt";
constexpr char kAuthorsVelocities[] = "helixVelocity_2D.txt";
constexpr double kAuthorsInterval = 1e-3;

absl::Status Refusal(const fs::path& path, const std::string& fault) {
  return absl::InvalidArgumentError(absl::StrCat(path.string(), ": ", fault));
}

absl::StatusOr<training::RecordingFile> Read(const fs::path& path) {
  SLINKY_ASSIGN_OR_RETURN(const std::string bytes, text::ReadFile(path, kMaxFileBytes));
  absl::StatusOr<training::RecordingFile> file = training::ReadRecording(bytes);
  if (!file.ok()) return Refusal(path, std::string(file.status().message()));
  return file;
}

absl::Status AddVelocities(const fs::path& path, training::RecordingFile& file) {
  SLINKY_ASSIGN_OR_RETURN(training::RecordingFile rates, Read(path));
  if (rates.interval != 0 || rates.bars != file.bars || rates.poses.size() != file.poses.size()) {
    return Refusal(path,
                   absl::StrCat("velocities need the same ", file.poses.size() / 3 / file.bars,
                                " rows of ", 3 * file.bars, " numbers as the positions"));
  }
  file.velocities = std::move(rates.poses);
  return absl::OkStatus();
}

absl::StatusOr<v1::Dataset> Send(const client::Client& client, const v1::Dataset& dataset,
                                 const training::RecordingFile& file) {
  v1::UploadDatasetResponse response;
  SLINKY_RETURN_IF_ERROR(client.connection().Call([&](client::Attempt& attempt) {
    v1::TrainingService::Stub stub(attempt.channel);
    const auto writer = stub.UploadDataset(attempt.context.get(), &response);
    v1::UploadDatasetRequest request;
    *request.mutable_dataset() = dataset;
    for (size_t at = 0; at < file.poses.size(); at += kNumbersInMessage, request.Clear()) {
      training::CopyPart(file.poses, at, kNumbersInMessage, request.mutable_poses());
      training::CopyPart(file.velocities, at, kNumbersInMessage, request.mutable_velocities());
      if (!writer->Write(request)) return writer->Finish();
    }
    attempt.repeatable = false;
    writer->WritesDone();
    return writer->Finish();
  }));
  return response.dataset();
}

}  // namespace

void DeclareProjection(Arguments& arguments, const std::string& help, std::string* name) {
  arguments.Option("--projection", "KIND", help, name).Choices({"ring", "vertex"});
}

v1::Projection ProjectionNamed(const std::string& name) {
  if (name.empty()) return v1::PROJECTION_UNSPECIFIED;
  return name == "ring" ? v1::PROJECTION_RING : v1::PROJECTION_VERTEX;
}

void RecordingOptions::Declare(Arguments& arguments, const std::string& projection_help) {
  arguments.Option("--velocities", "FILE", "Velocities for a file with a row for each frame",
                   &velocities_);
  arguments.Option("--interval", "SECONDS", "Between the rows of such a file (default 0.001)",
                   &interval_);
  DeclareProjection(arguments, projection_help, &projection_);
}

v1::Projection RecordingOptions::projection() const { return ProjectionNamed(projection_); }

absl::StatusOr<v1::Dataset> RecordingOptions::Upload(const client::Client& client,
                                                     const std::string& path,
                                                     const client::ScenarioFile& scenario) const {
  fs::path poses = path;
  fs::path velocities = velocities_;
  if (std::error_code unknown; fs::is_directory(poses, unknown)) {
    if (velocities.empty() && fs::exists(poses / kAuthorsVelocities, unknown)) {
      velocities = poses / kAuthorsVelocities;
    }
    poses /= kAuthorsPoses;
  }
  SLINKY_ASSIGN_OR_RETURN(training::RecordingFile file, Read(poses));
  const bool timed = file.interval != 0;
  if (timed && describes_file()) {
    return Refusal(poses, "it has its own times; leave out --interval and --velocities");
  }
  if (const int cycles = scenario.scenario().slinky().cycles(); cycles != file.bars) {
    return Refusal(poses, absl::StrCat("it has ", file.bars, file.rings ? " rings" : " bars",
                                       ", but slinky.cycles is ", cycles,
                                       "; give the scenario that was recorded"));
  }
  if (!velocities.empty()) SLINKY_RETURN_IF_ERROR(AddVelocities(velocities, file));

  v1::Dataset dataset;
  *dataset.mutable_scenario() = scenario.scenario();
  dataset.set_rings(file.rings);
  dataset.set_frame_interval(timed ? file.interval : interval_.value_or(kAuthorsInterval));
  dataset.set_projection(timed || !projection_.empty() ? projection() : v1::PROJECTION_VERTEX);
  for (const std::string& note : file.notes) Note(note);
  if (!timed && !interval_) Note("Taking the rows as 1 ms apart; --interval changes that.");
  if (!timed && projection_.empty()) {
    Note("Taking the bars as the paper's, from vertex to vertex; --projection changes that.");
  }
  if (file.velocities.empty()) Note("There are no velocities, so they come from the positions.");
  absl::StatusOr<v1::Dataset> stored = Send(client, dataset, file);
  return stored.ok() ? stored : scenario.Locate(stored.status());
}

}  // namespace slinky::cli
