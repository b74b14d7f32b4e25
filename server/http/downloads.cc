#include "server/http/downloads.h"

#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <memory>
#include <semaphore>
#include <system_error>
#include <vector>

#include "absl/algorithm/container.h"
#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "proto/export/exporter.h"
#include "server/store/job_store.h"

namespace slinky::http {
namespace {

constexpr char kBinary[] = "application/octet-stream";
constexpr size_t kPartBytes = 256 << 10;
// An export waits in the temporary folder, outside the store's quota. As text its frames take up to
// four times this much.
constexpr size_t kMaxFrameBytes = size_t{512} << 20;
constexpr int kMaxExports = 4;

absl::Status CheckFormat(const std::string& format) {
  std::vector<std::string> formats = exports::ExportFormats();
  std::erase(formats, "pvd");
  if (absl::c_linear_search(formats, format)) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat("format: ", convert::Quoted(format),
                                                 " is no format of one file; give one of ",
                                                 absl::StrJoin(formats, ", ")));
}

absl::StatusOr<v1::Job> EndedSimulation(const Caller& caller, const std::string& id) {
  v1::GetJobRequest request;
  request.set_id(id);
  SLINKY_ASSIGN_OR_RETURN(const auto reply,
                          CallOnce(caller, MethodNamed("JobService.GetJob"), request));
  const v1::Job& job = static_cast<const v1::GetJobResponse&>(*reply).job();
  if (!job.has_simulation()) {
    return absl::FailedPreconditionError("a training has no frames; download its model instead");
  }
  if (!store::HasEnded(job)) {
    return absl::FailedPreconditionError("the job is still under way; wait for it, or cancel it");
  }
  return job;
}

absl::Status WriteFile(const Caller& caller, v1::StreamFramesRequest request,
                       const v1::Scenario& scenario, const std::filesystem::path& path) {
  SLINKY_ASSIGN_OR_RETURN(
      auto exporter, exports::Exporter::Create(scenario, {.path = path, .nodes = request.nodes()}));
  request.set_nodes(exporter.needs_nodes());
  Call call(caller, MethodNamed("JobService.StreamFrames"));
  call.WriteLast(request);
  for (size_t bytes = 0;;) {
    SLINKY_ASSIGN_OR_RETURN(const Call::Message* reply, call.Read());
    if (reply == nullptr) return exporter.Finish();
    bytes += reply->ByteSizeLong();
    if (bytes > kMaxFrameBytes) {
      return absl::ResourceExhaustedError(
          absl::StrCat("the job has over ", kMaxFrameBytes >> 20,
                       " MiB of frames, too many for HTTP; use `slinky export`"));
    }
    for (const v1::Frame& frame : static_cast<const v1::StreamFramesResponse*>(reply)->frames()) {
      SLINKY_RETURN_IF_ERROR(exporter.Add(frame));
    }
  }
}

bool SendFile(std::ifstream& file, const std::stop_token& stop, const Writer& write) {
  std::string part(kPartBytes, '\0');
  while (file.read(part.data(), kPartBytes).gcount() > 0) {
    if (stop.stop_requested() || !write({part.data(), static_cast<size_t>(file.gcount())})) {
      return false;
    }
  }
  return file.eof();
}

std::string ChunkOf(const Call::Message& reply) {
  return reply.GetReflection()->GetString(reply, reply.GetDescriptor()->FindFieldByName("chunk"));
}

}  // namespace

absl::StatusOr<Reply> ExportedJob(const Caller& caller, v1::StreamFramesRequest request,
                                  const std::string& format) {
  SLINKY_ASSIGN_OR_RETURN(const v1::Job job, EndedSimulation(caller, request.id()));
  SLINKY_RETURN_IF_ERROR(CheckFormat(format));
  static std::counting_semaphore<kMaxExports> places(kMaxExports);
  if (!places.try_acquire_for(std::chrono::seconds(30))) {
    return absl::ResourceExhaustedError("the server is busy with other exports; try again");
  }
  const absl::Cleanup leave = [] { places.release(); };
  std::error_code ignored;
  std::string folder = std::filesystem::temp_directory_path(ignored) / "slinky-export-XXXXXX";
  if (mkdtemp(folder.data()) == nullptr) {
    return absl::InternalError(absl::StrCat("cannot make ", folder, ": ", std::strerror(errno)));
  }
  // The file stays readable once it is open.
  const absl::Cleanup remove = [&] { std::filesystem::remove_all(folder, ignored); };
  const std::filesystem::path path = folder + "/job." + format;
  SLINKY_RETURN_IF_ERROR(WriteFile(caller, request, job.simulation().scenario(), path));
  const std::string disposition =
      absl::StrCat("attachment; filename=\"", job.id(), ".", format, "\"");
  return Reply{
      .type = kBinary,
      .headers = {{"Content-Disposition", disposition}},
      .stream = [file = std::make_shared<std::ifstream>(path, std::ios::binary),
                 stop = caller.stop](const Writer& write) { return SendFile(*file, stop, write); }};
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
