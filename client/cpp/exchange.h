// A two-way stream on which each request gets one response, as sessions, batches and rollouts use.
#ifndef SLINKY_CLIENT_CPP_EXCHANGE_H_
#define SLINKY_CLIENT_CPP_EXCHANGE_H_

#include <memory>
#include <utility>

#include "absl/status/status.h"
#include "client/cpp/connection.h"
#include "slinky/v1/inference_service.grpc.pb.h"

namespace slinky::client {

// Its state lives on one server, so it is not resumed. For one thread at a time.
template <typename Request, typename Response>
class Exchange {
 public:
  using Call = grpc::ClientReaderWriter<Request, Response>;
  using Method = std::unique_ptr<Call> (v1::InferenceService::Stub::*)(grpc::ClientContext*);

  ~Exchange() { End(); }

  // Finds a server, and asks it the first request.
  absl::Status Open(Connection& connection, Method method, const Request& request,
                    Response& response) {
    return connection.Call([&](Attempt& attempt) {
      channel_ = attempt.channel;
      call_ = (v1::InferenceService::Stub(channel_).*method)(attempt.context.get());
      grpc::Status status = Try(request, response);
      // The connection reads a failed attempt's context.
      if (status.ok()) context_ = std::move(attempt.context);
      return status;
    });
  }

  // Once the stream has ended, every call gives the error that ended it.
  absl::Status Ask(const Request& request, Response& response) {
    if (status_.ok()) status_ = FromGrpc(Try(request, response));
    return status_;
  }

 private:
  grpc::Status Try(const Request& request, Response& response) {
    if (call_->Write(request) && call_->Read(&response)) return grpc::Status::OK;
    const grpc::Status status = std::exchange(call_, nullptr)->Finish();
    return status.ok() ? grpc::Status(grpc::StatusCode::ABORTED, "the server ended the stream")
                       : status;
  }

  void End() {
    if (call_ == nullptr) return;
    context_->TryCancel();
    call_->Finish();
  }

  std::shared_ptr<grpc::Channel> channel_;
  std::unique_ptr<grpc::ClientContext> context_;
  std::unique_ptr<Call> call_;
  absl::Status status_;
};

}  // namespace slinky::client

#endif  // SLINKY_CLIENT_CPP_EXCHANGE_H_
