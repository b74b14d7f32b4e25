// Data sets, and weights to and from PyTorch.
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/cli/command.h"
#include "client/cli/json.h"
#include "client/cli/options.h"
#include "client/cli/recording_options.h"
#include "client/cli/terminal.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "core/training/state_dict.h"
#include "proto/files/output_file.h"
#include "slinky/v1/training_service.grpc.pb.h"

namespace slinky::cli {
namespace {

using Stub = v1::TrainingService::Stub;

constexpr size_t kChunkBytes = 256 << 10;

class UploadDataset : public Command {
 public:
  void Declare(Arguments& arguments) override {
    scenario_.Declare(arguments);
    arguments.Positional("FILE", "The recording of that scenario", &path_);
    recording_.Declare(arguments, "How the bars were made (default ring; vertex without times)");
    arguments.Example("slinky dataset upload my.yaml tracked.csv");
    arguments.Example("slinky dataset upload my.yaml SlinkyGroundTruth/");
  }

  absl::Status Run(Context& context) override {
    SLINKY_ASSIGN_OR_RETURN(const client::ScenarioFile file, scenario_.Load());
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    SLINKY_ASSIGN_OR_RETURN(const v1::Dataset dataset, recording_.Upload(client, path_, file));
    Print(dataset.id());
    return absl::OkStatus();
  }

 private:
  ScenarioOptions scenario_;
  RecordingOptions recording_;
  std::string path_;
};

class ListDatasets : public Command {
 public:
  void Declare(Arguments& arguments) override {
    arguments.Flag("--json", "Print one JSON object for each", &json_);
  }

  absl::Status Run(Context& context) override {
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    std::vector<std::vector<std::string>> rows = {
        {"ID", "BARS", "FRAMES", "INTERVAL", "VELOCITIES", "PROJECTION"}};
    v1::ListDatasetsRequest request;
    do {
      v1::ListDatasetsResponse page;
      SLINKY_RETURN_IF_ERROR(client.connection().Call([&](client::Attempt& attempt) {
        return Stub(attempt.channel).ListDatasets(attempt.context.get(), request, &page);
      }));
      for (const v1::Dataset& dataset : page.datasets()) {
        if (json_) PrintJson(MessageJson(dataset));
        rows.push_back({dataset.id(), absl::StrCat(dataset.scenario().slinky().cycles()),
                        absl::StrCat(dataset.frames()),
                        absl::StrCat(dataset.frame_interval(), " s"),
                        dataset.has_velocities() ? "yes" : "no",
                        dataset.projection() == v1::PROJECTION_VERTEX ? "vertex" : "ring"});
      }
      request.set_page_token(page.next_page_token());
    } while (!request.page_token().empty());
    if (!json_) PrintTable(rows);
    return absl::OkStatus();
  }

 private:
  bool json_ = false;
};

class DeleteDataset : public Command {
 public:
  void Declare(Arguments& arguments) override { arguments.Positional("ID", "The data set", &id_); }

  absl::Status Run(Context& context) override {
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    v1::DeleteDatasetRequest request;
    request.set_id(id_);
    v1::DeleteDatasetResponse response;
    return client.connection().Call([&](client::Attempt& attempt) {
      return Stub(attempt.channel).DeleteDataset(attempt.context.get(), request, &response);
    });
  }

 private:
  std::string id_;
};

class ImportModel : public Command {
 public:
  void Declare(Arguments& arguments) override {
    arguments.Positional("FILE", "A state_dict of the paper's network, from torch.save", &path_);
    arguments.Option("--name", "NAME", "The model's name", &name_).Required();
    arguments.Option("--scenario", "SCENARIO", "The Slinky that it is for (default: the paper's)",
                     &scenario_path_);
    scenario_.DeclareOverrides(arguments);
    DeclareProjection(arguments, "The bars that it was trained on (default vertex)", &projection_);
    arguments.Example("slinky model import slinky_func_orig.pt --name authors");
  }

  absl::Status Run(Context& context) override {
    v1::ImportStateDictRequest first;
    first.set_name(name_);
    first.set_projection(ProjectionNamed(projection_));
    client::ScenarioFile scenario;
    if (!scenario_path_.empty()) {
      SLINKY_ASSIGN_OR_RETURN(scenario, scenario_.Load(scenario_path_));
      *first.mutable_scenario() = scenario.scenario();
    } else if (scenario_.has_overrides()) {
      return absl::InvalidArgumentError("--set changes a scenario; name one with --scenario");
    }
    SLINKY_ASSIGN_OR_RETURN(const std::string file,
                            text::ReadFile(path_, training::kMaxStateDictBytes));
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    v1::ImportStateDictResponse response;
    SLINKY_RETURN_IF_ERROR(scenario.Locate(client.connection().Call([&](client::Attempt& attempt) {
      Stub stub(attempt.channel);
      const auto writer = stub.ImportStateDict(attempt.context.get(), &response);
      bool open = writer->Write(first);
      v1::ImportStateDictRequest next;
      for (size_t at = 0; open && at < file.size(); at += kChunkBytes) {
        next.set_chunk(file.substr(at, kChunkBytes));
        open = writer->Write(next);
      }
      attempt.repeatable = !open;
      writer->WritesDone();
      return writer->Finish();
    })));
    Print(absl::StrCat(response.model().name(), "@", response.model().version()));
    return absl::OkStatus();
  }

 private:
  ScenarioOptions scenario_;
  std::string path_, name_, scenario_path_, projection_;
};

class ExportModel : public Command {
 public:
  void Declare(Arguments& arguments) override {
    arguments.Positional("MODEL", "NAME or NAME@VERSION", &model_);
    arguments.Option("-o,--output", "FILE", "Where to write, for torch.jit.load", &path_)
        .Required();
    arguments.Example("slinky model export slinky -o slinky.pt");
  }

  absl::Status Run(Context& context) override {
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    v1::ExportTorchScriptRequest request;
    request.set_model(model_);
    std::string file;
    SLINKY_RETURN_IF_ERROR(client.connection().Call([&](client::Attempt& attempt) {
      Stub stub(attempt.channel);
      const auto reader = stub.ExportTorchScript(attempt.context.get(), request);
      file.clear();
      for (v1::ExportTorchScriptResponse part; reader->Read(&part);) file += part.chunk();
      return reader->Finish();
    }));
    return files::WriteFile(path_, file);
  }

 private:
  std::string model_, path_;
};

const Registration<ListDatasets> kDatasets("datasets", Topic::kModels, "List uploaded recordings");
const Registration<UploadDataset> kUpload("dataset upload", Topic::kModels,
                                          "Store a recording to train on, and print its id");
const Registration<DeleteDataset> kDelete("dataset delete", Topic::kModels, "Remove a recording");
const Registration<ImportModel> kImport("model import", Topic::kModels,
                                        "Make a model of the weights that the paper's code saves");
const Registration<ExportModel> kExport("model export", Topic::kModels,
                                        "Write a model as TorchScript");

}  // namespace
}  // namespace slinky::cli
