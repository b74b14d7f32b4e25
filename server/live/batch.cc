#include "server/live/batch.h"

#include <algorithm>
#include <new>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/scenario/validate.h"
#include "core/scenario/warnings.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "proto/convert/status.h"
#include "server/jobs/estimate.h"
#include "server/live/batch_request.h"
#include "server/live/parallel.h"

namespace slinky::server {
namespace {

// The field's path stays at the front, where programs look for it.
absl::Status OfCopy(int index, const absl::Status& status) {
  if (status.ok()) return status;
  return {status.code(), absl::StrCat(status.message(), " (copy ", index, ")")};
}

// A helper thread has no caller to catch for it.
template <typename Work>
auto WithinMemory(const Work& work) -> decltype(work()) {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("the server has too little memory for this copy");
  }
}

}  // namespace

absl::StatusOr<const v1::BatchResponse*> Batch::Handle(const v1::BatchRequest& request) {
  const bool is_open = !copies_.empty();
  const absl::Status status = Carry(request);
  if (stop_()) return absl::CancelledError("the caller has gone");
  if (status.ok()) {
    Report();
    return &state_;
  }
  if (!is_open) return status;
  *refusal_.mutable_error() = convert::ToProto(status);
  return &refusal_;
}

absl::Status Batch::Carry(const v1::BatchRequest& request) {
  SLINKY_RETURN_IF_ERROR(convert::RefuseUnknown(request));
  if (request.has_open() != copies_.empty()) {
    return absl::FailedPreconditionError("open: must be a batch's first request, and no other");
  }
  if (request.has_open()) return Open(request.open());
  if (request.has_step()) return Step(request.step());
  if (!request.has_reset()) {
    return absl::InvalidArgumentError("command: is missing; give step or reset");
  }
  const auto& indices = request.reset().copies();
  const v1::CopyValues& values = request.reset().values();
  SLINKY_RETURN_IF_ERROR(CheckCopies(indices, static_cast<int>(copies_.size()), "reset.copies"));
  SLINKY_RETURN_IF_ERROR(
      CheckShapes(values, indices.size(), copies_[0].plan->scenario, "reset.values"));
  return Reset(std::span(indices.data(), indices.size()), values);
}

absl::Status Batch::Open(const v1::BatchOpen& open) {
  const int size = open.size();
  if (size < 1 || size > kMaxSize) {
    return {
        size < 1 ? absl::StatusCode::kInvalidArgument : absl::StatusCode::kResourceExhausted,
        absl::StrFormat("open.size: %d will not do; give a value from 1 to %d", size, kMaxSize)};
  }
  v1::Simulation simulation = open.simulation();
  if (simulation.keep_nodes() || simulation.keep_stress()) {
    return absl::InvalidArgumentError(
        "open.simulation: keep_nodes and keep_stress are for jobs; choose among open.fields");
  }
  if (simulation.scenario().has_slinky() && simulation.model().empty() &&
      simulation.engine() != v1::ENGINE_DER) {
    simulation.set_model(kUniversalModel);
  }
  SLINKY_ASSIGN_OR_RETURN(Plan made, MakePlan(simulation, backend_.models));
  const auto plan = std::make_shared<const Plan>(std::move(made));
  SLINKY_RETURN_IF_ERROR(CheckShapes(open.values(), size, plan->scenario, "open.values"));
  SLINKY_ASSIGN_OR_RETURN(selection_, Selection::Create(open, plan->scenario));
  const int64_t response_bytes = size * selection_->BytesForEachCopy();
  if (response_bytes > kMaxArrayBytes) {
    return absl::ResourceExhaustedError(absl::StrFormat(
        "open.size: %d copies give responses of %d bytes, and the limit is %d; give fewer, or pick "
        "fewer rings or nodes",
        size, response_bytes, kMaxArrayBytes));
  }
  // A response is there twice: as arrays, and as the bytes that are being sent.
  SLINKY_ASSIGN_OR_RETURN(
      memory_, backend_.memory.Take(size * EngineMemory(*plan) + 2 * response_bytes, "open.size"));
  SLINKY_ASSIGN_OR_RETURN(checkpoint_, FirstCheckpoint(simulation, *plan, backend_.store.jobs()));
  frames_ = selection_->Options(plan->frames);
  selection_->Prepare(size, state_);
  orders_.resize(size);

  Copy first{.plan = plan};
  const bool are_alike = !HasParameters(open.values()) && !HasState(open.values());
  if (are_alike) {
    // One solve then finds the start of all.
    SLINKY_ASSIGN_OR_RETURN(first, Started(first, open.values(), 0, stop_));
    SLINKY_RETURN_IF_ERROR(first.failure);
  }
  copies_.resize(size);
  for (Copy& copy : copies_) copy = {.plan = plan, .start = first.start, .doubts = first.doubts};
  std::vector<int> all(size);
  std::iota(all.begin(), all.end(), 0);
  return Reset(all, open.values());
}

// A copy at time 0, by a solve of its own. That the solver fails is the copy's affair; an error
// here refuses the values.
absl::StatusOr<Batch::Copy> Batch::Started(const Copy& before, const v1::CopyValues& values,
                                           int row, const StopCheck& stop) const {
  Copy copy{.plan = before.plan, .warnings = before.warnings};
  Plan plan = *before.plan;
  if (HasParameters(values)) {
    SetParameters(values, row, plan.scenario);
    copy.plan = std::make_shared<const Plan>(plan);
  }
  const bool is_given = HasState(values);
  if (is_given) SetState(values, row, plan.scenario);
  SLINKY_RETURN_IF_ERROR(Validate(plan.scenario));
  copy.doubts = WarningsOf(plan.scenario);
  absl::StatusOr<StartedEngine> started = StartEngine(plan, is_given ? "" : checkpoint_, stop);
  if (absl::IsAborted(started.status())) {
    copy.failure = started.status();
    return copy;
  }
  SLINKY_RETURN_IF_ERROR(started.status());
  copy.engine = std::move(started->engine);
  if (!is_given) copy.start = std::make_shared<const std::string>(copy.engine->Save());
  return copy;
}

absl::Status Batch::Reset(std::span<const int> indices, const v1::CopyValues& values) {
  // New engines are started beside the old ones, so that a refusal changes nothing.
  const bool has_values = HasParameters(values) || HasState(values);
  std::vector<int> rows;
  for (int row = 0; row < std::ssize(indices); ++row) {
    if (has_values || copies_[indices[row]].start == nullptr) rows.push_back(row);
  }
  const int64_t replaced =
      std::ranges::count_if(rows, [&](int row) { return copies_[indices[row]].engine != nullptr; });
  SLINKY_ASSIGN_OR_RETURN(
      const MemoryLease meanwhile,
      backend_.memory.Take(replaced * EngineMemory(*copies_[0].plan), "reset.copies"));
  std::vector<absl::StatusOr<Copy>> started(rows.size());
  ParallelFor(rows.size(), stop_, [&](size_t i, const StopCheck& stop) {
    started[i] =
        WithinMemory([&] { return Started(copies_[indices[rows[i]]], values, rows[i], stop); });
  });
  for (size_t i = 0; i < rows.size(); ++i) {
    SLINKY_RETURN_IF_ERROR(OfCopy(indices[rows[i]], started[i].status()));
  }
  std::vector<bool> is_fresh(indices.size());
  for (size_t i = 0; i < rows.size(); ++i) {
    copies_[indices[rows[i]]] = *std::move(started[i]);
    is_fresh[rows[i]] = true;
  }
  ParallelFor(indices.size(), stop_, [&](size_t row, const StopCheck&) {
    Copy& copy = copies_[indices[row]];
    if (!is_fresh[row]) copy.failure = WithinMemory([&] { return copy.Rewind(); });
    Observe(indices[row]);
  });
  return absl::OkStatus();
}

absl::Status Batch::Copy::Rewind() {
  if (engine == nullptr) {
    SLINKY_ASSIGN_OR_RETURN(engine, CreateEngine(*plan));
  }
  engine->drive() = Drive(plan->scenario);
  return engine->Restore(*start);
}

absl::Status Batch::Step(const v1::BatchStep& step) {
  SLINKY_RETURN_IF_ERROR(ReadOrders(step, copies_[0].plan->scenario, orders_));
  for (const int end : {kFirstEnd, kLastEnd}) DropPosesOfFreeEnds(end);
  for (int index = 0; index < std::ssize(copies_); ++index) {
    const Copy& copy = copies_[index];
    if (!copy.failure.ok()) continue;
    SLINKY_RETURN_IF_ERROR(OfCopy(index, CheckOrders(orders_[index], *copy.plan, *copy.engine)));
  }
  ParallelFor(copies_.size(), stop_, [&](size_t index, const StopCheck& stop) {
    Copy& copy = copies_[index];
    if (!copy.failure.ok()) return;
    copy.failure = WithinMemory([&] { return CarryOut(orders_[index], *copy.engine, stop); });
    Observe(static_cast<int>(index));
  });
  return absl::OkStatus();
}

// An array of poses has a row for every copy, even for one that has let go. If the scenario has no
// clamp there and no copy has gripped, the poses stay, to be refused.
void Batch::DropPosesOfFreeEnds(int end) {
  bool is_of_use = copies_[0].plan->scenario.ends[end].clamp.has_value();
  for (size_t index = 0; index < copies_.size() && !is_of_use; ++index) {
    const Engine* engine = copies_[index].engine.get();
    is_of_use = orders_[index].clamps[end].grip || (engine && engine->drive().clamp(end));
  }
  for (size_t index = 0; index < copies_.size() && is_of_use; ++index) {
    if (!copies_[index].failure.ok()) continue;
    Orders::ForClamp& clamp = orders_[index].clamps[end];
    if (clamp.release || !(clamp.grip || WillHold(*copies_[index].engine, end))) clamp.pose.reset();
  }
}

void Batch::Observe(int index) {
  Copy& copy = copies_[index];
  thread_local Frame frame;
  if (copy.failure.ok()) {
    copy.engine->Observe(frames_, &frame);
    if (!selection_->IsIn(frame)) {
      copy.failure = absl::InternalError("open.fields: the engine did not give one of them");
    }
  }
  if (!copy.failure.ok()) return selection_->Write(nullptr, index, state_);
  selection_->Write(&frame, index, state_);
  std::vector<std::string> warnings = copy.engine->summary().warnings;
  warnings.insert(warnings.begin(), copy.doubts.begin(), copy.doubts.end());
  copy.has_news = warnings != copy.warnings;
  copy.warnings = std::move(warnings);
}

void Batch::Report() {
  state_.clear_failures();
  state_.clear_warnings();
  for (int index = 0; index < std::ssize(copies_); ++index) {
    Copy& copy = copies_[index];
    if (!copy.failure.ok()) {
      v1::CopyFailure& failure = *state_.add_failures();
      failure.set_copy(index);
      *failure.mutable_error() = convert::ToProto(copy.failure);
    }
    if (std::exchange(copy.has_news, false)) {
      v1::CopyWarnings& news = *state_.add_warnings();
      news.set_copy(index);
      news.mutable_warnings()->Assign(copy.warnings.begin(), copy.warnings.end());
    }
  }
}

}  // namespace slinky::server
