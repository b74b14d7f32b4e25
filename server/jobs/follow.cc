#include "server/jobs/follow.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <condition_variable>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/chain/reconstruction.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "proto/convert/frame.h"
#include "proto/convert/scenario.h"

namespace slinky::server {
namespace {

constexpr int64_t kReadBytes = 128 << 10;
constexpr size_t kMessageBytes = 256 << 10;
// gRPC's blocking API does not announce that a caller has gone, so it is asked this often.
constexpr double kGoneCheckSeconds = 0.25;
constexpr double kForever = std::numeric_limits<double>::infinity();

absl::Status Draining() { return absl::UnavailableError("the server is shutting down"); }
absl::Status Gone() { return absl::CancelledError("the caller has gone"); }

// Hears of changes to a job from its construction on.
class Changes {
 public:
  Changes(const Backend& backend, const std::string& id, store::Interest interest,
          const StopCheck& gone)
      : draining_(backend.draining),
        gone_(gone),
        subscription_(backend.store.jobs().Watch(
            id, [this] { Note(); }, interest)) {}

  // Returns after a change since the last call, or after `seconds`.
  absl::Status Wait(double seconds = kForever) {
    const Stopwatch waiting;
    for (double left = seconds; left > 0; left = seconds - waiting.seconds()) {
      std::unique_lock lock(mutex_);
      const std::chrono::duration<double> slice(std::min(left, kGoneCheckSeconds));
      wake_.wait_for(lock, draining_, slice, [this] { return changed_; });
      if (draining_.stop_requested()) return Draining();
      const bool changed = std::exchange(changed_, false);
      lock.unlock();
      if (gone_()) return Gone();
      if (changed) break;
    }
    return absl::OkStatus();
  }

 private:
  void Note() {
    {
      const std::lock_guard lock(mutex_);
      changed_ = true;
    }
    wake_.notify_one();
  }

  const std::stop_token draining_;
  const StopCheck& gone_;
  std::mutex mutex_;
  std::condition_variable_any wake_;
  bool changed_ = false;
  const std::unique_ptr<store::Subscription> subscription_;
};

// Parses each stored batch as a Response, and hands `forward` what lies from item `next` on. Then
// sends the ended job.
template <typename Response, typename Forward>
absl::Status Follow(const Backend& backend, const std::string& id, int64_t next,
                    const Send<Response>& send, const StopCheck& gone, const Forward& forward) {
  Changes changes(backend, id, store::Interest::kAnyChange, gone);
  while (true) {
    if (backend.draining.stop_requested()) return Draining();
    SLINKY_ASSIGN_OR_RETURN(store::Output output, backend.store.jobs().Read(id, next, kReadBytes));
    if (output.batches.empty()) {
      if (store::HasEnded(output.status)) break;
      SLINKY_RETURN_IF_ERROR(changes.Wait());
    }
    for (store::Batch& batch : output.batches) {
      Response response;
      // The bytes go before the reader can stall.
      if (!response.ParseFromString(std::exchange(batch.bytes, {}))) {
        return absl::DataLossError(absl::StrCat("the job's output from ", next, " on is damaged"));
      }
      SLINKY_RETURN_IF_ERROR(forward(response, static_cast<int>(next - batch.first)));
      next = batch.first + batch.count;
    }
  }
  Response last;
  SLINKY_ASSIGN_OR_RETURN(*last.mutable_job(), backend.store.jobs().Get(id));
  return send(last) ? absl::OkStatus() : Gone();
}

template <typename Items>
void DropFirst(int count, Items* items) {
  items->DeleteSubrange(0, std::clamp(count, 0, items->size()));
}

// What it takes to rebuild a Slinky's wire.
struct Body {
  Scenario scenario;
  Projection projection;
};

// Gives a Slinky's frame the nodes and rings that the request asks for and the job did not store.
absl::Status Complete(const Body& body, const v1::StreamFramesRequest& request,
                      v1::Frame* message) {
  if (!request.nodes()) {
    message->clear_nodes();
    message->clear_width_directions();
  }
  const bool lacks_nodes = request.nodes() && message->nodes().empty();
  const bool lacks_rings = request.rings() && message->rings().empty();
  if (!lacks_nodes && !lacks_rings) return absl::OkStatus();
  SLINKY_ASSIGN_OR_RETURN(Frame frame, convert::FromProto(*message));
  if (lacks_nodes) {
    std::vector<Vec3> nodes;
    RebuildWire(body.scenario, frame, body.projection, &nodes);
    convert::ToProto(nodes, message->mutable_nodes());
  }
  if (lacks_rings) {
    RingsOfBars(frame.bars, &frame.rings);
    convert::ToProto(frame.rings, message->mutable_rings());
  }
  return absl::OkStatus();
}

// Nodes take many times the room of bars, so one stored batch may become several messages.
absl::Status SendCompleted(v1::StreamFramesResponse& batch, const Body& body,
                           const v1::StreamFramesRequest& request,
                           const Send<v1::StreamFramesResponse>& send) {
  v1::StreamFramesResponse part;
  size_t bytes = 0;
  for (v1::Frame& message : *batch.mutable_frames()) {
    SLINKY_RETURN_IF_ERROR(Complete(body, request, &message));
    bytes += message.nodes_size() * sizeof(double);
    *part.add_frames() = std::move(message);
    if (bytes < kMessageBytes) continue;
    if (!send(part)) return Gone();
    part = {};
    bytes = 0;
  }
  return part.frames().empty() || send(part) ? absl::OkStatus() : Gone();
}

// Checks the request against its job. Gives the body if it is a Slinky.
absl::StatusOr<std::optional<Body>> BodyOf(const Backend& backend,
                                           const v1::StreamFramesRequest& request) {
  SLINKY_ASSIGN_OR_RETURN(const v1::Job job, backend.store.jobs().Get(request.id()));
  if (!job.has_simulation()) {
    return absl::FailedPreconditionError(absl::StrCat(
        "id: ", convert::Quoted(job.id()), " is a training, which has reports and no frames"));
  }
  if (request.from_frame() < 0 || request.from_frame() > job.total_frames()) {
    return absl::InvalidArgumentError(absl::StrCat("from_frame: ", request.from_frame(),
                                                   " is not in the job; give a value from 0 to ",
                                                   job.total_frames()));
  }
  if (!job.simulation().scenario().has_slinky()) return std::nullopt;
  SLINKY_ASSIGN_OR_RETURN(Scenario scenario, convert::FromProto(job.simulation().scenario()));
  return Body{std::move(scenario), convert::FromProto(job.simulation().projection())};
}

}  // namespace

absl::StatusOr<v1::Job> WaitJob(const Backend& backend, const v1::WaitJobRequest& request,
                                const StopCheck& gone) {
  if (!(request.timeout_seconds() >= 0)) {
    return absl::InvalidArgumentError(absl::StrCat("timeout_seconds: ", request.timeout_seconds(),
                                                   " is no time; give a positive number, or 0"));
  }
  const double timeout = request.timeout_seconds() > 0 ? request.timeout_seconds() : kForever;
  const Stopwatch waiting;
  Changes changes(backend, request.id(), store::Interest::kEnd, gone);
  while (waiting.seconds() < timeout) {
    SLINKY_ASSIGN_OR_RETURN(const v1::Job status, backend.store.jobs().GetStatus(request.id()));
    if (store::HasEnded(status)) break;
    SLINKY_RETURN_IF_ERROR(changes.Wait(timeout - waiting.seconds()));
  }
  return backend.store.jobs().Get(request.id());
}

absl::Status StreamFrames(const Backend& backend, const v1::StreamFramesRequest& request,
                          const Send<v1::StreamFramesResponse>& send, const StopCheck& gone) {
  SLINKY_ASSIGN_OR_RETURN(const std::optional<Body> body, BodyOf(backend, request));
  const auto forward = [&](v1::StreamFramesResponse& batch, int skip) {
    DropFirst(skip, batch.mutable_frames());
    if (body) return SendCompleted(batch, *body, request, send);
    return send(batch) ? absl::OkStatus() : Gone();
  };
  return Follow(backend, request.id(), request.from_frame(), send, gone, forward);
}

absl::Status WatchTraining(const Backend& backend, const v1::WatchTrainingRequest& request,
                           const Send<v1::WatchTrainingResponse>& send, const StopCheck& gone) {
  SLINKY_ASSIGN_OR_RETURN(const v1::Job job, backend.store.jobs().Get(request.id()));
  if (!job.has_training()) {
    return absl::FailedPreconditionError(absl::StrCat(
        "id: ", convert::Quoted(job.id()), " is a simulation, which has frames and no reports"));
  }
  if (request.from_index() < 0) {
    return absl::InvalidArgumentError(
        absl::StrCat("from_index: ", request.from_index(), " is negative; reports count from 0"));
  }
  const auto forward = [&](v1::WatchTrainingResponse& batch, int skip) {
    DropFirst(skip, batch.mutable_progress());
    return send(batch) ? absl::OkStatus() : Gone();
  };
  return Follow(backend, request.id(), request.from_index(), send, gone, forward);
}

}  // namespace slinky::server
