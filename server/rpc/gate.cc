#include "server/rpc/gate.h"

#include <spdlog/spdlog.h>

#include <exception>
#include <new>
#include <string>
#include <string_view>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "core/text/utf8.h"
#include "proto/convert/fields.h"
#include "proto/convert/status.h"
#include "server/telemetry/log.h"

namespace slinky::server {
namespace {

// A message travels in the trailers, and clients drop a call whose trailers pass 8 kB.
constexpr size_t kMaxMessageBytes = 2000;
constexpr double kGoneCheckSeconds = 0.01;

absl::Status RunCatching(Gate::Handler handler) {
  try {
    return handler();
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("the server has too little memory for this call");
  } catch (const std::exception& error) {
    return absl::InternalError(error.what());
  }
}

absl::Status Shortened(const absl::Status& status) {
  const absl::string_view message = status.message();
  if (message.size() <= kMaxMessageBytes) return status;
  const std::string_view kept =
      text::CutToBytes({message.data(), message.size()}, kMaxMessageBytes);
  return {status.code(), std::string(kept) + "…"};
}

void LogFailure(const grpc::ServerContext& context, const Method& method,
                const absl::Status& status) {
  const bool ours = absl::IsInternal(status) || absl::IsDataLoss(status) || absl::IsUnknown(status);
  const bool denied = absl::IsUnauthenticated(status) || absl::IsPermissionDenied(status);
  const auto level = ours     ? spdlog::level::err
                     : denied ? spdlog::level::warn
                              : spdlog::level::debug;
  if (!spdlog::should_log(level)) return;
  const LogField peer("peer", context.peer());
  const LogField name("method", method.name);
  spdlog::log(level, "{}", status.ToString());
}

}  // namespace

grpc::Status Gate::Pass(grpc::ServerContext& context, const Method& method, Handler handler) {
  const Stopwatch call;
  absl::Status status = Authorize(context, method);
  if (status.ok()) status = Shortened(RunWithinLimits(method, handler));
  if (!status.ok()) LogFailure(context, method, status);
  // Tells a client that it has the right address, and should wait.
  if (absl::IsUnavailable(status)) context.AddTrailingMetadata("slinky-answered", "1");
  const std::string labels = absl::StrCat("method=\"", method.name, "\"");
  backend_.metrics.call_seconds.Observe(labels, call.seconds());
  backend_.metrics.calls.Add(
      absl::StrCat(labels, ",code=\"", absl::StatusCodeToString(status.code()), "\""));
  return convert::ToGrpc(status);
}

grpc::Status Gate::Pass(grpc::ServerContext& context, const Method& method,
                        const google::protobuf::Message& request, Handler handler) {
  return Pass(context, method, [&] {
    SLINKY_RETURN_IF_ERROR(convert::RefuseUnknown(request));
    return handler();
  });
}

absl::Status Gate::Authorize(const grpc::ServerContext& context, const Method& method) const {
  if (tokens_.empty() || method.access == Access::kNone) return absl::OkStatus();
  const auto header = context.client_metadata().find("authorization");
  if (header == context.client_metadata().end()) {
    return absl::UnauthenticatedError(
        "this server needs a token; send it as 'authorization: Bearer TOKEN'");
  }
  const Access granted = tokens_.Grant({header->second.data(), header->second.size()});
  if (granted == Access::kNone) return absl::UnauthenticatedError("the token is not valid here");
  if (granted >= method.access) return absl::OkStatus();
  return absl::PermissionDeniedError(
      absl::StrCat("the token is read-only, and ", method.name, " needs a full one"));
}

absl::Status Gate::RunWithinLimits(const Method& method, Handler handler) {
  // Probes, which need no token, must not keep an idle server up.
  if (method.access == Access::kNone) return RunCatching(handler);
  const Activity::Busy busy(backend_.activity);
  if (method.hold == Hold::kNothing) return RunCatching(handler);
  const bool session = method.hold == Hold::kSession;
  Slots& slots = session ? sessions_ : streams_;
  absl::Status status =
      ++slots.open <= slots.limit
          ? RunCatching(handler)
          : absl::ResourceExhaustedError(absl::StrCat(
                "the server has its ", slots.limit, session ? " sessions" : " streams",
                " open; try again later, or raise ", session ? "--max-sessions" : "--max-streams"));
  --slots.open;
  return status;
}

StopCheck CallerGone(const grpc::ServerContext& context) {
  return [&context, since_check = Stopwatch(), gone = false]() mutable {
    if (!gone && since_check.seconds() > kGoneCheckSeconds) {
      gone = context.IsCancelled();
      since_check.Restart();
    }
    return gone;
  };
}

}  // namespace slinky::server
