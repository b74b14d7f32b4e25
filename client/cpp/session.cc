#include "client/cpp/session.h"

#include <utility>

#include "client/cpp/exchange.h"
#include "core/status_macros.h"
#include "proto/convert/status.h"

namespace slinky::client {

Session::Session()
    : exchange_(std::make_unique<Exchange<v1::SessionRequest, v1::SessionResponse>>()) {}
Session::Session(Session&&) noexcept = default;
Session& Session::operator=(Session&&) noexcept = default;
Session::~Session() = default;

absl::StatusOr<Session> Session::Open(Connection& connection, const v1::Simulation& simulation) {
  v1::SessionRequest request;
  *request.mutable_open() = simulation;
  Session session;
  SLINKY_RETURN_IF_ERROR(session.exchange_->Open(connection, &v1::InferenceService::Stub::Session,
                                                 request, session.response_));
  return session;
}

absl::Status Session::Step(const v1::Step& step) {
  v1::SessionRequest request;
  *request.mutable_step() = step;
  return Ask(std::move(request));
}

absl::StatusOr<int> Session::Snapshot() {
  v1::SessionRequest request;
  request.mutable_snapshot();
  SLINKY_RETURN_IF_ERROR(Ask(std::move(request)));
  return response_.snapshot();
}

absl::Status Session::Reset(int snapshot) {
  v1::SessionRequest request;
  request.mutable_reset()->set_snapshot(snapshot);
  return Ask(std::move(request));
}

absl::Status Session::ResetTo(const v1::Start& start) {
  v1::SessionRequest request;
  *request.mutable_reset()->mutable_start() = start;
  return Ask(std::move(request));
}

std::vector<std::string> Session::warnings() const {
  return {response_.warnings().begin(), response_.warnings().end()};
}

absl::Status Session::Ask(v1::SessionRequest request) {
  request.set_keep_open(true);
  SLINKY_RETURN_IF_ERROR(exchange_->Ask(request, spare_));
  if (spare_.has_error()) return convert::FromProto(spare_.error());
  response_.Swap(&spare_);
  return absl::OkStatus();
}

}  // namespace slinky::client
