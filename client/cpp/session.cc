#include "client/cpp/session.h"

#include "client/cpp/connection.h"
#include "core/status_macros.h"
#include "slinky/v1/inference_service.grpc.pb.h"

namespace slinky::client {

struct Session::Stream {
  // Gives the call's final status if the exchange fails.
  grpc::Status Exchange(const v1::SessionRequest& request, v1::SessionResponse& response) {
    if (call->Write(request) && call->Read(&response)) return grpc::Status::OK;
    finished = true;
    const grpc::Status status = call->Finish();
    return status.ok() ? grpc::Status(grpc::StatusCode::ABORTED, "the server ended the session")
                       : status;
  }

  ~Stream() {
    if (finished) return;
    context->TryCancel();
    call->Finish();
  }

  std::shared_ptr<grpc::Channel> channel;
  std::unique_ptr<grpc::ClientContext> context;
  std::unique_ptr<grpc::ClientReaderWriter<v1::SessionRequest, v1::SessionResponse>> call;
  bool finished = false;
};

Session::Session() = default;
Session::Session(Session&&) noexcept = default;
Session& Session::operator=(Session&&) noexcept = default;
Session::~Session() = default;

absl::StatusOr<Session> Session::Open(Connection& connection, const v1::Simulation& simulation) {
  v1::SessionRequest request;
  *request.mutable_open() = simulation;
  Session session;
  SLINKY_RETURN_IF_ERROR(connection.Call([&](Attempt& attempt) {
    Stream& stream = *(session.stream_ = std::make_unique<Stream>());
    stream.channel = attempt.channel;
    stream.context = std::move(attempt.context);
    stream.call = v1::InferenceService::Stub(stream.channel).Session(stream.context.get());
    return stream.Exchange(request, session.response_);
  }));
  return session;
}

absl::Status Session::Step(const v1::Step& step) {
  v1::SessionRequest request;
  *request.mutable_step() = step;
  return Exchange(request);
}

absl::StatusOr<int> Session::Snapshot() {
  v1::SessionRequest request;
  request.mutable_snapshot();
  SLINKY_RETURN_IF_ERROR(Exchange(request));
  return response_.snapshot();
}

absl::Status Session::Reset(int snapshot) {
  v1::SessionRequest request;
  request.mutable_reset()->set_snapshot(snapshot);
  return Exchange(request);
}

std::vector<std::string> Session::warnings() const {
  return {response_.warnings().begin(), response_.warnings().end()};
}

absl::Status Session::Exchange(const v1::SessionRequest& request) {
  if (status_.ok()) status_ = FromGrpc(stream_->Exchange(request, response_));
  return status_;
}

}  // namespace slinky::client
