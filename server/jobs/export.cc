#include "server/jobs/export.h"

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <optional>
#include <semaphore>
#include <string>
#include <vector>

#include "absl/algorithm/container.h"
#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "proto/export/exporter.h"

namespace slinky::server {
namespace {

// Well within gRPC's default limit on a message, which is 4 MiB.
constexpr size_t kChunkBytes = 256 << 10;
// An export waits in the temporary folder, outside the store's quota. As text its frames take up to
// four times this much, and so many exports are written at a time.
constexpr size_t kMaxFrameBytes = size_t{512} << 20;
constexpr int kMaxExports = 4;
constexpr std::chrono::seconds kLongestWait(30);

std::optional<double> If(bool present, double value) {
  return present ? std::optional(value) : std::nullopt;
}

absl::Status CheckFormat(const std::string& format) {
  std::vector<std::string> formats = exports::ExportFormats();
  std::erase(formats, "pvd");
  if (absl::c_linear_search(formats, format)) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat("format: ", convert::Quoted(format),
                                                 " is no format of one file; give one of ",
                                                 absl::StrJoin(formats, ", ")));
}

absl::Status CheckEnded(const v1::Job& job) {
  if (!job.has_simulation()) {
    return absl::FailedPreconditionError("a training has no frames; download its model instead");
  }
  if (store::HasEnded(job)) return absl::OkStatus();
  return absl::FailedPreconditionError("the job is still under way; wait for it, or cancel it");
}

// Gives the exporter's warnings.
absl::StatusOr<std::vector<std::string>> WriteFile(const Backend& backend, const v1::Job& job,
                                                   const v1::ExportJobRequest& request,
                                                   const std::filesystem::path& path,
                                                   const StopCheck& gone) {
  SLINKY_ASSIGN_OR_RETURN(auto exporter,
                          exports::Exporter::Create(
                              job.simulation().scenario(),
                              {.path = path,
                               .nodes = request.nodes(),
                               .from = If(request.has_from(), request.from()),
                               .until = If(request.has_until(), request.until()),
                               .frame_rate = If(request.has_frame_rate(), request.frame_rate())}));
  v1::StreamFramesRequest frames;
  frames.set_id(job.id());
  frames.set_nodes(exporter.needs_nodes());
  frames.set_from_frame(std::min(exporter.first_frame(), job.frames()));
  absl::Status written;
  size_t bytes = 0;
  const auto take = [&](const v1::StreamFramesResponse& part) {
    for (const v1::Frame& frame : part.frames()) {
      if (!request.has_until() || frame.time() <= request.until()) {
        bytes += frame.ByteSizeLong();
      }
      if (written.ok()) written = exporter.Add(frame);
    }
    if (bytes > kMaxFrameBytes) {
      written = absl::ResourceExhaustedError(
          absl::StrCat("the job has over ", kMaxFrameBytes >> 20,
                       " MiB of frames, too many to export on the server; give a shorter time, or "
                       "use `slinky export`"));
    }
    return written.ok() && !gone();
  };
  const absl::Status streamed = StreamFrames(backend, frames, take, gone);
  SLINKY_RETURN_IF_ERROR(written);
  SLINKY_RETURN_IF_ERROR(streamed);
  SLINKY_RETURN_IF_ERROR(exporter.Finish());
  return exporter.Warnings(job.simulation().keep_nodes());
}

}  // namespace

absl::Status ExportJob(const Backend& backend, const v1::ExportJobRequest& request,
                       const Send<v1::ExportJobResponse>& send, const StopCheck& gone) {
  SLINKY_ASSIGN_OR_RETURN(const v1::Job job, backend.store.jobs().Get(request.id()));
  SLINKY_RETURN_IF_ERROR(CheckEnded(job));
  SLINKY_RETURN_IF_ERROR(CheckFormat(request.format()));
  v1::ExportJobResponse response;
  std::ifstream file;
  {
    static std::counting_semaphore<kMaxExports> places(kMaxExports);
    if (!places.try_acquire_for(kLongestWait)) {
      return absl::ResourceExhaustedError("the server is busy with other exports; try again");
    }
    const absl::Cleanup leave = [] { places.release(); };
    std::error_code ignored;
    std::string folder = std::filesystem::temp_directory_path(ignored) / "slinky-export-XXXXXX";
    if (mkdtemp(folder.data()) == nullptr)
      return absl::ErrnoToStatus(errno, "cannot make " + folder);
    // The file stays readable once it is open.
    const absl::Cleanup remove = [&] { std::filesystem::remove_all(folder, ignored); };
    const std::filesystem::path path = folder + "/job." + request.format();
    SLINKY_ASSIGN_OR_RETURN(const auto warnings, WriteFile(backend, job, request, path, gone));
    response.mutable_warnings()->Assign(warnings.begin(), warnings.end());
    file.open(path, std::ios::binary);
  }
  for (std::string& chunk = *response.mutable_chunk(); file; response.clear_warnings()) {
    chunk.resize(kChunkBytes);
    chunk.resize(file.read(chunk.data(), kChunkBytes).gcount());
    if (chunk.empty()) break;
    if (!send(response)) return absl::CancelledError("the caller has gone");
  }
  return file.eof() ? absl::OkStatus() : absl::InternalError("cannot read the export back");
}

}  // namespace slinky::server
