// One gRPC call of any kind, to any method of the API.
#ifndef SLINKY_SERVER_HTTP_CALL_H_
#define SLINKY_SERVER_HTTP_CALL_H_

#include <google/protobuf/descriptor.h>
#include <google/protobuf/message.h>
#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>
#include <grpcpp/completion_queue.h>
#include <grpcpp/support/async_stream.h>

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace slinky::http {

// Who calls, and through what.
struct Caller {
  std::shared_ptr<grpc::Channel> channel;
  // The HTTP header's value: printable ASCII, or empty.
  std::string authorization;
  // Ends all calls when the server stops.
  std::stop_token stop;
};

// The method with a name such as "JobService.GetJob", which must exist. One of the Open Inference
// Protocol needs its package too.
const google::protobuf::MethodDescriptor& MethodNamed(const std::string& name);

std::unique_ptr<google::protobuf::Message> NewMessage(const google::protobuf::Descriptor& type);

// It blocks, but can wait for a reply with a timeout, so that a quiet stream can see whether its
// reader is still there. Destroying it cancels what is under way. Not thread-safe.
class Call {
 public:
  using Message = google::protobuf::Message;

  Call(const Caller& caller, const google::protobuf::MethodDescriptor& method);
  ~Call();
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;

  // Not while a reply is awaited. A failure shows in the next Read.
  void Write(const Message& request);
  void WriteLast(const Message& request);

  // Whether Read would return at once, after waiting up to `timeout` for that.
  bool Await(std::chrono::milliseconds timeout);

  // The next reply, which stays valid until the next Await or Read; null once the call has ended
  // well.
  absl::StatusOr<const Message*> Read();

  // Sends no more, and waits for the call's status. For a call with no reply outstanding.
  absl::Status Close();

 private:
  bool AwaitUntil(std::chrono::system_clock::time_point deadline);
  void Complete();
  absl::Status Finish();

  grpc::ClientContext context_;
  grpc::CompletionQueue queue_;
  std::unique_ptr<grpc::ClientAsyncReaderWriter<Message, Message>> stream_;
  std::unique_ptr<Message> reply_;
  enum class State { kIdle, kReading, kHasReply, kDrained } state_ = State::kIdle;
  bool wrote_last_ = false;
  std::optional<absl::Status> status_;
  std::stop_token stop_;
  std::stop_callback<std::function<void()>> cancel_on_stop_;
};

// Sends one request, and gives the one reply.
absl::StatusOr<std::unique_ptr<google::protobuf::Message>> CallOnce(
    const Caller& caller, const google::protobuf::MethodDescriptor& method,
    const google::protobuf::Message& request);

}  // namespace slinky::http

#endif  // SLINKY_SERVER_HTTP_CALL_H_
