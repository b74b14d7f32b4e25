#include "client/cpp/batch.h"

#include <utility>

#include "client/cpp/exchange.h"
#include "core/status_macros.h"
#include "proto/convert/status.h"

namespace slinky::client {

Batch::Batch() : exchange_(std::make_unique<Exchange<v1::BatchRequest, v1::BatchResponse>>()) {}
Batch::Batch(Batch&&) noexcept = default;
Batch& Batch::operator=(Batch&&) noexcept = default;
Batch::~Batch() = default;

absl::StatusOr<Batch> Batch::Open(Connection& connection, const v1::BatchOpen& open) {
  v1::BatchRequest request;
  *request.mutable_open() = open;
  Batch batch;
  SLINKY_RETURN_IF_ERROR(
      batch.exchange_->Open(connection, &v1::InferenceService::Stub::Batch, request, batch.state_));
  return batch;
}

absl::Status Batch::Step(v1::BatchStep step) {
  v1::BatchRequest request;
  *request.mutable_step() = std::move(step);
  return Ask(request);
}

absl::Status Batch::Reset(v1::BatchReset reset) {
  v1::BatchRequest request;
  *request.mutable_reset() = std::move(reset);
  return Ask(request);
}

absl::Status Batch::Ask(const v1::BatchRequest& request) {
  SLINKY_RETURN_IF_ERROR(exchange_->Ask(request, spare_));
  if (spare_.has_error()) return convert::FromProto(spare_.error());
  state_.Swap(&spare_);
  return absl::OkStatus();
}

}  // namespace slinky::client
