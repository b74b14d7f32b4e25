#include "server/training/datasets.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"
#include "core/training/recording_file.h"
#include "proto/convert/fields.h"
#include "proto/convert/frame.h"
#include "proto/convert/scenario.h"

// A stored data set's description is a Dataset, and each chunk an UploadDatasetRequest.

namespace slinky::server {
namespace {

constexpr size_t kNumbersInChunk = 32'768;
constexpr int64_t kReadBytes = 4 << 20;

absl::Status Damaged(const std::string& id) {
  return absl::DataLossError(absl::StrCat("the stored frames of ", id, " are damaged"));
}

void AppendNumbers(const v1::UploadDatasetRequest& chunk, training::Demonstration& motion) {
  motion.poses.insert(motion.poses.end(), chunk.poses().begin(), chunk.poses().end());
  motion.velocities.insert(motion.velocities.end(), chunk.velocities().begin(),
                           chunk.velocities().end());
}

absl::StatusOr<Scenario> TrainableScenario(const v1::Scenario& message, bool rings) {
  SLINKY_ASSIGN_OR_RETURN(Scenario scenario, convert::FromProto(message));
  SLINKY_RETURN_IF_ERROR(training::CheckTrainable(scenario, rings));
  return scenario;
}

absl::Status ReadJobFrames(store::JobStore& jobs, const Recording& job,
                           training::Demonstration& motion) {
  while (motion.frames() < job.frames) {
    const int before = motion.frames();
    SLINKY_ASSIGN_OR_RETURN(const store::Output output, jobs.Read(job.id, before, kReadBytes));
    for (const store::Batch& batch : output.batches) {
      v1::FrameBatch frames;
      if (!frames.ParseFromString(batch.bytes)) return Damaged(job.id);
      for (const v1::Frame& message : frames.frames()) {
        if (message.index() != motion.frames() || message.index() >= job.frames) continue;
        SLINKY_ASSIGN_OR_RETURN(const Frame frame, convert::FromProto(message));
        if (motion.rings && frame.rings.empty()) {
          return absl::FailedPreconditionError(absl::StrCat(
              "job ", job.id,
              " kept only bars, and a ring model learns from rings; give its scenario instead"));
        }
        motion.Append(frame);
      }
    }
    if (motion.frames() == before) return Damaged(job.id);
  }
  return absl::OkStatus();
}

absl::Status ReadChunks(store::DatasetStore& datasets, const std::string& id,
                        training::Demonstration& motion) {
  SLINKY_ASSIGN_OR_RETURN(const store::Dataset stored, datasets.Get(id));
  for (int64_t index = 0; index < stored.chunks; ++index) {
    SLINKY_ASSIGN_OR_RETURN(const std::string bytes, datasets.ReadChunk(id, index));
    v1::UploadDatasetRequest chunk;
    if (!chunk.ParseFromString(bytes)) return Damaged(id);
    AppendNumbers(chunk, motion);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status DatasetUpload::Begin(const v1::Dataset& dataset) {
  if (dataset_) {
    return absl::InvalidArgumentError("dataset: is given twice; give it in the first message only");
  }
  SLINKY_ASSIGN_OR_RETURN(motion_.scenario, TrainableScenario(dataset.scenario(), dataset.rings()));
  if (dataset.rings() && dataset.projection() == v1::PROJECTION_VERTEX) {
    return absl::InvalidArgumentError("projection: rings have only their own; leave it out");
  }
  motion_.rings = dataset.rings();
  motion_.interval = dataset.frame_interval();
  const double passage = training::PassageTime(motion_.scenario);
  if (!(motion_.interval >= 1e-4 * passage && motion_.interval <= 100 * passage)) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "frame_interval: %g s is out of all proportion to this Slinky, where a wave passes a turn "
        "in %.2g s; give the time between frames in seconds",
        motion_.interval, passage));
  }
  dataset_ = dataset;
  dataset_->set_projection(convert::ToProto(convert::FromProto(dataset.projection())));
  return absl::OkStatus();
}

absl::Status DatasetUpload::Add(const v1::UploadDatasetRequest& request) {
  SLINKY_RETURN_IF_ERROR(convert::RefuseUnknown(request));
  if (request.has_dataset()) SLINKY_RETURN_IF_ERROR(Begin(request.dataset()));
  if (!dataset_) return absl::InvalidArgumentError("dataset: is missing from the first message");
  const size_t numbers = std::max(motion_.poses.size() + request.poses_size(),
                                  motion_.velocities.size() + request.velocities_size());
  if (numbers > motion_.coordinates() * training::kMaxTrainingPoses) {
    return absl::ResourceExhaustedError(absl::StrCat("poses: there are more than the limit of ",
                                                     training::kMaxTrainingPoses,
                                                     "; give a shorter part"));
  }
  AppendNumbers(request, motion_);
  return absl::OkStatus();
}

absl::StatusOr<v1::Dataset> DatasetUpload::Commit(store::DatasetStore& datasets) {
  if (!dataset_) return absl::InvalidArgumentError("dataset: is missing; the upload was empty");
  SLINKY_RETURN_IF_ERROR(training::CheckMotion(motion_));
  dataset_->clear_id();
  dataset_->set_frames(motion_.frames());
  dataset_->set_has_velocities(!motion_.velocities.empty());
  SLINKY_ASSIGN_OR_RETURN(const std::unique_ptr<store::DatasetWriter> writer, datasets.Create());
  for (size_t at = 0; at < motion_.poses.size(); at += kNumbersInChunk) {
    v1::UploadDatasetRequest chunk;
    training::CopyPart(motion_.poses, at, kNumbersInChunk, chunk.mutable_poses());
    training::CopyPart(motion_.velocities, at, kNumbersInChunk, chunk.mutable_velocities());
    SLINKY_RETURN_IF_ERROR(writer->Append(chunk.SerializeAsString()));
  }
  SLINKY_ASSIGN_OR_RETURN(const store::Dataset stored,
                          writer->Commit(dataset_->SerializeAsString()));
  return Describe(stored);
}

absl::StatusOr<v1::Dataset> Describe(const store::Dataset& stored) {
  v1::Dataset dataset;
  if (!dataset.ParseFromString(stored.description)) return Damaged(stored.id);
  dataset.set_id(stored.id);
  return dataset;
}

absl::StatusOr<Recording> FindJob(store::Store& store, const std::string& id, bool rings) {
  SLINKY_ASSIGN_OR_RETURN(const v1::Job job, store.jobs().Get(id));
  if (!job.has_simulation() || job.state() != v1::JOB_STATE_SUCCEEDED) {
    return absl::FailedPreconditionError(
        absl::StrCat(convert::Quoted(id),
                     " is not a simulation that has succeeded; name one, or "
                     "wait for it"));
  }
  SLINKY_ASSIGN_OR_RETURN(const Scenario scenario,
                          TrainableScenario(job.simulation().scenario(), rings));
  // The last frame falls on the duration, which may end an interval early.
  const auto frames = static_cast<int64_t>(scenario.duration / scenario.frame_interval + 1e-7) + 1;
  SLINKY_RETURN_IF_ERROR(training::CheckFrameCount(frames, scenario.helix()->cycles));
  return Recording{.is_job = true,
                   .id = id,
                   .scenario = scenario,
                   .projection = convert::FromProto(job.simulation().projection()),
                   .interval = scenario.frame_interval,
                   .frames = frames,
                   .rings = rings};
}

absl::StatusOr<Recording> FindDataset(store::Store& store, const std::string& id) {
  SLINKY_ASSIGN_OR_RETURN(const store::Dataset stored, store.datasets().Get(id));
  SLINKY_ASSIGN_OR_RETURN(const v1::Dataset dataset, Describe(stored));
  SLINKY_ASSIGN_OR_RETURN(const Scenario scenario,
                          TrainableScenario(dataset.scenario(), dataset.rings()));
  return Recording{.id = id,
                   .scenario = scenario,
                   .projection = convert::FromProto(dataset.projection()),
                   .interval = dataset.frame_interval(),
                   .frames = dataset.frames(),
                   .rings = dataset.rings()};
}

absl::StatusOr<training::Demonstration> ReadMotion(store::Store& store,
                                                   const Recording& recording) {
  training::Demonstration motion = {
      .scenario = recording.scenario, .interval = recording.interval, .rings = recording.rings};
  SLINKY_RETURN_IF_ERROR(recording.is_job ? ReadJobFrames(store.jobs(), recording, motion)
                                          : ReadChunks(store.datasets(), recording.id, motion));
  SLINKY_RETURN_IF_ERROR(training::CheckMotion(motion));
  return motion;
}

}  // namespace slinky::server
