#include "client/cpp/rollout.h"

#include <utility>

#include "client/cpp/exchange.h"
#include "core/status_macros.h"

namespace slinky::client {

Rollout::Rollout()
    : exchange_(std::make_unique<Exchange<v1::RolloutRequest, v1::RolloutResponse>>()) {}
Rollout::Rollout(Rollout&&) noexcept = default;
Rollout& Rollout::operator=(Rollout&&) noexcept = default;
Rollout::~Rollout() = default;

absl::StatusOr<Rollout> Rollout::Run(Connection& connection, const v1::RolloutForward& forward) {
  v1::RolloutRequest request;
  *request.mutable_forward() = forward;
  Rollout rollout;
  SLINKY_RETURN_IF_ERROR(rollout.exchange_->Open(connection, &v1::InferenceService::Stub::Rollout,
                                                 request, rollout.result_));
  return rollout;
}

absl::StatusOr<v1::RolloutGradient> Rollout::Backward(std::span<const double> weights) {
  v1::RolloutRequest request;
  request.mutable_backward()->mutable_weights()->Assign(weights.begin(), weights.end());
  v1::RolloutResponse response;
  SLINKY_RETURN_IF_ERROR(exchange_->Ask(request, response));
  return std::move(*response.mutable_gradient());
}

}  // namespace slinky::client
