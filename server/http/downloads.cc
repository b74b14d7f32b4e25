#include "server/http/downloads.h"

#include <memory>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"

namespace slinky::http {
namespace {

constexpr char kBinary[] = "application/octet-stream";

std::string ChunkOf(const Call::Message& reply) {
  return reply.GetReflection()->GetString(reply, reply.GetDescriptor()->FindFieldByName("chunk"));
}

}  // namespace

absl::StatusOr<Reply> ExportedJob(const Caller& caller, const v1::ExportJobRequest& request) {
  const auto call = std::make_shared<Call>(caller, MethodNamed("JobService.ExportJob"));
  call->WriteLast(request);
  // A refusal comes before the first part. Once that is there, the id and the format are known
  // ones.
  SLINKY_ASSIGN_OR_RETURN(const Call::Message* first, call->Read());
  const auto stream = [call, first](const Writer& write) {
    absl::StatusOr<const Call::Message*> part = first;
    while (part.ok() && *part != nullptr && write(ChunkOf(**part))) part = call->Read();
    return part.ok() && *part == nullptr;
  };
  const std::string disposition =
      absl::StrCat("attachment; filename=\"", request.id(), ".", request.format(), "\"");
  return Reply{
      .type = kBinary, .headers = {{"Content-Disposition", disposition}}, .stream = stream};
}

absl::StatusOr<Reply> JoinedChunks(const Caller& caller,
                                   const google::protobuf::MethodDescriptor& method,
                                   const Call::Message& request) {
  Call call(caller, method);
  call.WriteLast(request);
  Reply file{.type = kBinary};
  while (true) {
    SLINKY_ASSIGN_OR_RETURN(const Call::Message* reply, call.Read());
    if (reply == nullptr) return file;
    file.body += ChunkOf(*reply);
  }
}

}  // namespace slinky::http
