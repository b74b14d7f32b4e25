// The C++ client of a Slinky server. proto/slinky/v1 documents the messages.
#ifndef SLINKY_CLIENT_CPP_CLIENT_H_
#define SLINKY_CLIENT_CPP_CLIENT_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cpp/batch.h"
#include "client/cpp/connection.h"
#include "client/cpp/rollout.h"
#include "client/cpp/session.h"
#include "slinky/v1/inference_service.pb.h"
#include "slinky/v1/job_service.pb.h"
#include "slinky/v1/model_service.pb.h"

namespace slinky::client {

struct StreamOptions {
  int64_t from_frame = 0;
  // Fill each frame's 3D centre line.
  bool nodes = false;
  // Ends the stream with CANCELLED. The job goes on.
  std::stop_token stop;
  // Fill a Slinky's rings even if the job stays in the plane.
  bool rings = false;
};

// Every call is tried again, on the next address if there are several, while the server cannot be
// reached. A submission is never doubled by that, and a stream goes on where it broke off.
// Thread-safe; copies share their connections.
class Client {
 public:
  // An error from a callback ends its stream, and is returned.
  using FrameCallback = std::function<absl::Status(const v1::Frame&)>;
  using ProgressCallback = std::function<absl::Status(const v1::TrainingProgress&)>;

  // Checks the options. The first call is what reaches the server.
  static absl::StatusOr<Client> Connect(
      const ConnectionOptions& options = OptionsFromEnvironment());

  // Jobs. Each gives the job as it then stands; see Outcome for how an ended one went.
  absl::StatusOr<v1::Job> Submit(const v1::Simulation& simulation,
                                 const v1::JobOptions& options = {}) const;
  absl::StatusOr<v1::Job> Submit(const v1::Training& training,
                                 const v1::JobOptions& options = {}) const;
  absl::StatusOr<v1::Job> GetJob(const std::string& id) const;
  // Until the job has ended, or for `timeout_seconds` if that is not 0.
  absl::StatusOr<v1::Job> WaitJob(const std::string& id, double timeout_seconds = 0,
                                  std::stop_token stop = {}) const;
  absl::StatusOr<v1::Job> CancelJob(const std::string& id) const;
  absl::Status DeleteJob(const std::string& id) const;
  absl::StatusOr<v1::CheckSimulationResponse> Check(const v1::Simulation& simulation) const;
  // The jobs that `filter` selects, newest first, over all pages or up to `limit` if that is not 0.
  absl::StatusOr<std::vector<v1::Job>> ListJobs(v1::ListJobsRequest filter = {},
                                                size_t limit = 0) const;

  // Hands over each frame or report once, in order, and gives the job when it has ended.
  absl::StatusOr<v1::Job> StreamFrames(const std::string& id, const FrameCallback& on_frame,
                                       const StreamOptions& options = {}) const;
  absl::StatusOr<v1::Job> WatchTraining(const std::string& id, const ProgressCallback& on_progress,
                                        std::stop_token stop = {}) const;

  // Submits and streams. Unlike the above, a job that does not succeed is an error.
  absl::StatusOr<v1::Job> Run(const v1::Simulation& simulation,
                              const FrameCallback& on_frame) const;

  // Models. `model` is NAME or NAME@VERSION; `file` is a model file's bytes.
  absl::StatusOr<std::vector<v1::Model>> ListModels(const std::string& name = "") const;
  absl::StatusOr<v1::Model> GetModel(const std::string& model) const;
  absl::StatusOr<v1::Model> UploadModel(const std::string& name, const std::string& file) const;
  absl::StatusOr<std::string> DownloadModel(const std::string& model) const;
  absl::Status DeleteModel(const std::string& model) const;

  // Inference, outside the queue.
  absl::StatusOr<v1::ComputeForcesResponse> ComputeForces(
      const v1::ComputeForcesRequest& request) const;
  absl::StatusOr<Session> OpenSession(const v1::Simulation& simulation) const;
  absl::StatusOr<Batch> OpenBatch(const v1::BatchOpen& open) const;
  absl::StatusOr<Rollout> RollOut(const v1::RolloutForward& forward) const;

  // For calls that have no method here.
  Connection& connection() const { return *connection_; }

 private:
  explicit Client(std::shared_ptr<Connection> connection) : connection_(std::move(connection)) {}

  std::shared_ptr<Connection> connection_;
};

bool HasEnded(const v1::Job& job);

// OK if the job has succeeded; else why not.
absl::Status Outcome(const v1::Job& job);

}  // namespace slinky::client

#endif  // SLINKY_CLIENT_CPP_CLIENT_H_
