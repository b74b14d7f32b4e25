#include "server/http/call.h"

#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/impl/codegen/proto_utils.h>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "inference/grpc_service.pb.h"
#include "proto/convert/status.h"
#include "slinky/v1/inference_service.pb.h"
#include "slinky/v1/job_service.pb.h"
#include "slinky/v1/model_service.pb.h"
#include "slinky/v1/scenario_service.pb.h"
#include "slinky/v1/training_service.pb.h"

namespace slinky::http {

using google::protobuf::Message;
using google::protobuf::MethodDescriptor;

const MethodDescriptor& MethodNamed(const std::string& name) {
  // Naming a message of each service's file makes the linker keep its descriptors.
  google::protobuf::LinkMessageReflection<v1::SessionRequest>();
  google::protobuf::LinkMessageReflection<v1::GetJobRequest>();
  google::protobuf::LinkMessageReflection<v1::GetModelRequest>();
  google::protobuf::LinkMessageReflection<v1::ParseScenarioRequest>();
  google::protobuf::LinkMessageReflection<v1::ListDatasetsRequest>();
  google::protobuf::LinkMessageReflection<inference::ModelInferRequest>();
  return *google::protobuf::DescriptorPool::generated_pool()->FindMethodByName(
      name.starts_with("inference.") ? name : "slinky.v1." + name);
}

std::unique_ptr<Message> NewMessage(const google::protobuf::Descriptor& type) {
  return std::unique_ptr<Message>(
      google::protobuf::MessageFactory::generated_factory()->GetPrototype(&type)->New());
}

Call::Call(const Caller& caller, const MethodDescriptor& method)
    : reply_(NewMessage(*method.output_type())),
      stop_(caller.stop),
      cancel_on_stop_(stop_, [this] { context_.TryCancel(); }) {
  if (!caller.authorization.empty()) context_.AddMetadata("authorization", caller.authorization);
  const std::string path = absl::StrCat("/", method.service()->full_name(), "/", method.name());
  stream_ = grpc::TemplatedGenericStub<Message, Message>(caller.channel)
                .PrepareCall(&context_, path, &queue_);
  stream_->StartCall(this);
  Complete();
}

Call::~Call() {
  if (!status_) {
    context_.TryCancel();
    if (state_ == State::kReading) Complete();
    Finish().IgnoreError();
  }
  queue_.Shutdown();
  Complete();
}

void Call::Write(const Message& request) {
  if (status_) return;
  stream_->Write(request, this);
  Complete();
}

void Call::WriteLast(const Message& request) {
  wrote_last_ = true;
  stream_->WriteLast(request, {}, this);
  Complete();
}

bool Call::Await(std::chrono::milliseconds timeout) {
  return AwaitUntil(std::chrono::system_clock::now() + timeout);
}

absl::StatusOr<const Message*> Call::Read() {
  AwaitUntil(std::chrono::system_clock::time_point::max());
  if (state_ == State::kHasReply) {
    state_ = State::kIdle;
    return reply_.get();
  }
  SLINKY_RETURN_IF_ERROR(Finish());
  return nullptr;
}

absl::Status Call::Close() {
  if (!wrote_last_ && !status_) {
    wrote_last_ = true;
    stream_->WritesDone(this);
    Complete();
  }
  return Read().status();
}

bool Call::AwaitUntil(std::chrono::system_clock::time_point deadline) {
  if (state_ == State::kIdle) {
    stream_->Read(reply_.get(), this);
    state_ = State::kReading;
  }
  if (state_ != State::kReading) return true;
  void* tag = nullptr;
  bool ok = false;
  if (queue_.AsyncNext(&tag, &ok, deadline) == grpc::CompletionQueue::TIMEOUT) return false;
  state_ = ok ? State::kHasReply : State::kDrained;
  return true;
}

// Waits for the one operation that is under way.
void Call::Complete() {
  void* tag = nullptr;
  bool ok = false;
  queue_.Next(&tag, &ok);
}

absl::Status Call::Finish() {
  if (!status_) {
    grpc::Status status;
    stream_->Finish(&status, this);
    Complete();
    const bool stopped = stop_.stop_requested() && status.error_code() == grpc::CANCELLED;
    status_ =
        stopped ? absl::UnavailableError("the server is stopping") : convert::FromGrpc(status);
  }
  return *status_;
}

absl::StatusOr<std::unique_ptr<Message>> CallOnce(const Caller& caller,
                                                  const MethodDescriptor& method,
                                                  const Message& request) {
  Call call(caller, method);
  call.WriteLast(request);
  SLINKY_ASSIGN_OR_RETURN(const Message* reply, call.Read());
  if (reply == nullptr) return absl::InternalError(method.name() + " gave no reply");
  std::unique_ptr<Message> copy(reply->New());
  copy->CopyFrom(*reply);
  SLINKY_RETURN_IF_ERROR(call.Close());
  return copy;
}

}  // namespace slinky::http
