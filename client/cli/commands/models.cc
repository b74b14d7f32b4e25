// models, and model show, upload, download and delete.
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/cli/command.h"
#include "client/cli/json.h"
#include "client/cli/terminal.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "proto/files/output_file.h"
#include "proto/files/scalars.h"

namespace slinky::cli {
namespace {

constexpr size_t kMaxModelBytes = size_t{1} << 30;

std::string ReferenceTo(const v1::Model& model) {
  return absl::StrCat(model.name(), "@", model.version());
}

std::string NameOf(const google::protobuf::EnumDescriptor* type, int number) {
  const auto* value = type->FindValueByNumber(number);
  return value == nullptr ? "unknown" : files::ShortName(*value);
}

std::string Between(double low, double high) {
  return low == high ? absl::StrFormat("%.3g", low) : absl::StrFormat("%.3g to %.3g", low, high);
}

std::string WireOf(const v1::Model& model) {
  if (model.has_wires()) {
    return Between(model.wires().min_aspect(), model.wires().max_aspect()) + " × as wide as thick";
  }
  const v1::Section& section = model.section();
  if (section.has_circle())
    return absl::StrFormat("%.4g mm round", 2e3 * section.circle().radius());
  return absl::StrFormat("%.4g × %.4g mm", 1e3 * section.rectangle().width(),
                         1e3 * section.rectangle().thickness());
}

std::string RadiusOf(const v1::Model& model) {
  if (model.has_wires()) return "any";
  return absl::StrFormat("%.4g mm", 1e3 * model.slinky().radius());
}

std::string ErrorOf(const v1::Model& model) {
  if (!model.has_validation_error()) return "-";
  return absl::StrFormat("%.2g%%", 100 * model.validation_error());
}

using Rows = std::vector<std::vector<std::string>>;

Rows PlanarRows(const v1::Model& model) {
  const v1::Material& material = model.material();
  const v1::StrainRange& range = model.range();
  return {{"torsion constant",
           NameOf(v1::TorsionConstant_descriptor(), model.section().torsion_constant())},
          {"projection", NameOf(v1::Projection_descriptor(), model.projection())},
          {"trained on", absl::StrFormat("%.4g GPa, Poisson's ratio %g, %g kg/m³",
                                         material.youngs_modulus() / 1e9, material.poisson_ratio(),
                                         material.density())},
          {"strains", absl::StrFormat("stretch %.3g to %.3g mm, shear to %.3g mm, bend to %.3g rad",
                                      1e3 * range.min_stretch(), 1e3 * range.max_stretch(),
                                      1e3 * range.max_shear(), range.max_bend())}};
}

Rows RingRows(const v1::Model& model) {
  const v1::WireRange& wires = model.wires();
  const v1::StrainRange& range = model.range();
  return {{"Poisson's ratio", Between(wires.min_poisson_ratio(), wires.max_poisson_ratio())},
          {"pitch", Between(wires.min_pitch(), wires.max_pitch()) + " × the radius"},
          {"strains", absl::StrFormat("stretch %.3g to %.3g radii from the pitch, shear to %.3g "
                                      "radii, bend to %.3g rad, twist to %.3g rad",
                                      range.min_stretch(), range.max_stretch(), range.max_shear(),
                                      range.max_bend(), range.max_twist())}};
}

class ModelsCommand : public Command {
  void Declare(Arguments& arguments) override {
    arguments.Positional("NAME", "Only the versions of this model", &name_).Required(false);
    arguments.Flag("--json", "Print a JSON array", &json_);
  }

  absl::Status Run(Context& context) override {
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    SLINKY_ASSIGN_OR_RETURN(const std::vector<v1::Model> models, client.ListModels(name_));
    if (json_) {
      Json list = Json::array();
      for (const v1::Model& model : models) list.push_back(MessageJson(model));
      PrintJson(list);
      return absl::OkStatus();
    }
    Rows rows = {{"MODEL", "VERSION", "ARCHITECTURE", "RADIUS", "WIRE", "ERROR", ""}};
    for (const v1::Model& model : models) {
      rows.push_back({model.name(), absl::StrCat(model.version()), model.architecture(),
                      RadiusOf(model), WireOf(model), ErrorOf(model),
                      model.bundled() ? "bundled" : ""});
    }
    PrintTable(rows);
    return absl::OkStatus();
  }

  std::string name_;
  bool json_ = false;
};

class ShowModel : public Command {
  void Declare(Arguments& arguments) override {
    arguments.Positional("MODEL", "NAME or NAME@VERSION", &model_);
    arguments.Flag("--json", "Print one JSON object", &json_);
  }

  absl::Status Run(Context& context) override {
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    SLINKY_ASSIGN_OR_RETURN(const v1::Model model, client.GetModel(model_));
    if (json_) {
      PrintJson(MessageJson(model));
      return absl::OkStatus();
    }
    Rows rows = {{"model", ReferenceTo(model) + (model.bundled() ? ", bundled" : "")},
                 {"architecture", model.architecture()},
                 {"radius", RadiusOf(model)},
                 {"wire", WireOf(model)}};
    std::ranges::copy(model.has_wires() ? RingRows(model) : PlanarRows(model),
                      std::back_inserter(rows));
    rows.push_back({"recipe", model.recipe()});
    rows.push_back({"validation error", ErrorOf(model)});
    PrintTable(rows);
    return absl::OkStatus();
  }

  std::string model_;
  bool json_ = false;
};

class UploadModel : public Command {
  void Declare(Arguments& arguments) override {
    arguments.Positional("FILE", "A file from `slinky model download`", &path_);
    arguments.Option("--name", "NAME", "A name that exists gets a new version", &name_).Required();
  }

  absl::Status Run(Context& context) override {
    SLINKY_ASSIGN_OR_RETURN(const std::string file, text::ReadFile(path_, kMaxModelBytes));
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    SLINKY_ASSIGN_OR_RETURN(const v1::Model model, client.UploadModel(name_, file));
    Print(ReferenceTo(model));
    return absl::OkStatus();
  }

  std::string path_;
  std::string name_;
};

class DownloadModel : public Command {
  void Declare(Arguments& arguments) override {
    arguments.Positional("MODEL", "NAME or NAME@VERSION", &model_);
    arguments.Option("-o,--output", "FILE", "Where to write it", &path_).Required();
  }

  absl::Status Run(Context& context) override {
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    SLINKY_ASSIGN_OR_RETURN(const std::string file, client.DownloadModel(model_));
    return files::WriteFile(path_, file);
  }

  std::string model_;
  std::string path_;
};

class DeleteModel : public Command {
  void Declare(Arguments& arguments) override {
    arguments.Positional("MODEL", "NAME@VERSION, or NAME for all its versions", &model_);
  }

  absl::Status Run(Context& context) override {
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    return client.DeleteModel(model_);
  }

  std::string model_;
};

const Registration<ModelsCommand> kModels("models", Topic::kModels, "List the learned models");
const Registration<ShowModel> kShow("model show", Topic::kModels,
                                    "Describe a model and the range that it holds for");
const Registration<UploadModel> kUpload("model upload", Topic::kModels,
                                        "Add a model file to the server");
const Registration<DownloadModel> kDownload("model download", Topic::kModels,
                                            "Save a model as a file");
const Registration<DeleteModel> kDelete("model delete", Topic::kModels, "Remove a model");

}  // namespace
}  // namespace slinky::cli
