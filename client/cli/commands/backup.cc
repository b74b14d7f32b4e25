// backup.
#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <string>

#include "absl/strings/str_cat.h"
#include "client/cli/command.h"
#include "client/cli/terminal.h"
#include "core/status_macros.h"
#include "proto/files/output_file.h"
#include "slinky/v1/admin_service.grpc.pb.h"

namespace slinky::cli {
namespace {

class Backup : public Command {
  void Declare(Arguments& arguments) override {
    arguments.Option("-o,--output", "FILE", "Where to write it; - is standard output", &output_)
        .Required();
    arguments.Example("slinky backup -o monday.slinky-backup");
  }

  absl::Status Run(Context& context) override {
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    SLINKY_ASSIGN_OR_RETURN(files::OutputFile file, files::OutputFile::Create(output_));
    const absl::Status received = client.connection().Call(
        [&](client::Attempt& attempt) { return Receive(attempt, file); }, Interruption());
    SLINKY_RETURN_IF_ERROR(file.status());
    SLINKY_RETURN_IF_ERROR(received);
    SLINKY_RETURN_IF_ERROR(file.Commit());
    SLINKY_RETURN_IF_ERROR(AwaitDisk());
    Note(absl::StrCat("Wrote ", file.size(),
                      " bytes. `slinkyd --data FOLDER --restore FILE` puts them back."));
    return absl::OkStatus();
  }

  static grpc::Status Receive(client::Attempt& attempt, files::OutputFile& file) {
    const auto stream = v1::AdminService::Stub(attempt.channel).Backup(attempt.context.get(), {});
    ProgressBar bar("backup");
    for (v1::BackupResponse part; file.status().ok() && stream->Read(&part);) {
      // Another try would be of another moment, and could not go on from here.
      attempt.repeatable = false;
      file.Write(part.chunk());
      bar.Update(static_cast<double>(file.size()) / static_cast<double>(part.total_bytes()));
    }
    if (!file.status().ok()) attempt.context->TryCancel();
    return stream->Finish();
  }

  // A backup that is reported as written must outlast a power cut.
  absl::Status AwaitDisk() const {
    std::error_code ignored;
    if (output_ == "-" || !std::filesystem::is_regular_file(output_, ignored))
      return absl::OkStatus();
    const int file = open(output_.c_str(), O_RDONLY | O_CLOEXEC);
    const int error = file < 0 || fsync(file) != 0 ? errno : 0;
    if (file >= 0) close(file);
    return error == 0 ? absl::OkStatus() : absl::ErrnoToStatus(error, output_);
  }

  std::string output_;
};

const Registration<Backup> kBackup("backup", Topic::kOther,
                                   "Copy all that a running server stores into one file");

}  // namespace
}  // namespace slinky::cli
