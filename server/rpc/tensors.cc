#include "server/rpc/tensors.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <string>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/status_macros.h"
#include "core/text/names.h"
#include "proto/convert/fields.h"
#include "proto/files/scenario_file.h"
#include "server/models/forces.h"

namespace slinky::server {
namespace {

using Numbers = google::protobuf::RepeatedField<double>;
using Input = inference::ModelInferRequest::InferInputTensor;

constexpr char kInput[] = "poses";
constexpr char kModulus[] = "youngs_modulus";
constexpr char kScenario[] = "scenario";

// ShapeOf gives an output's shape.
struct Output {
  const char* name;
  int rank;
  const Numbers& (v1::ComputeForcesResponse::*numbers)() const;
};
constexpr std::array<Output, 4> kOutputs = {{
    {"energy", 1, &v1::ComputeForcesResponse::energies},
    {"forces", 3, &v1::ComputeForcesResponse::forces},
    {"range_excess", 1, &v1::ComputeForcesResponse::range_excess},
    {"stiffness", 5, &v1::ComputeForcesResponse::stiffness},
}};

template <typename Tensor>
void Describe(const char* name, const std::vector<int64_t>& shape, Tensor* tensor) {
  tensor->set_name(name);
  tensor->set_datatype("FP64");
  tensor->mutable_shape()->Assign(shape.begin(), shape.end());
}

std::vector<int64_t> ShapeOf(const Output& output, int64_t chains, int64_t bodies, bool rings) {
  const int64_t dofs = ShapeOfBody(rings).dofs;
  if (output.rank == 1) return {chains};
  if (output.rank == 3) return {chains, bodies, dofs};
  return {chains, bodies, 3, dofs, dofs};
}

const Output* FindOutput(const std::string& name) {
  const auto* found = std::find_if(kOutputs.begin(), kOutputs.end(),
                                   [&](const Output& output) { return name == output.name; });
  return found == kOutputs.end() ? nullptr : found;
}

// Gives whether the stiffness is among them.
absl::StatusOr<bool> CheckOutputs(const inference::ModelInferRequest& request) {
  std::vector<const Output*> asked;
  for (const auto& output : request.outputs()) {
    const Output* known = FindOutput(output.name());
    if (known == nullptr || std::count(asked.begin(), asked.end(), known) > 0) {
      return absl::InvalidArgumentError(absl::StrCat(
          "outputs: ", convert::Quoted(output.name()), known ? " is repeated" : " is unknown",
          "; choose from energy, forces, range_excess and stiffness"));
    }
    asked.push_back(known);
  }
  return asked.empty() || std::count(asked.begin(), asked.end(), FindOutput("stiffness")) > 0;
}

// Gives the count of its numbers.
absl::StatusOr<int> CheckShape(const Input& input, bool rings) {
  const auto& shape = input.shape();
  if (shape.size() != 3 || shape[0] < 1 || shape[1] < 1 ||
      shape[2] != ShapeOfBody(rings).coordinates) {
    return absl::InvalidArgumentError(absl::StrCat("inputs[0].shape: [", absl::StrJoin(shape, ", "),
                                                   "] will not do; give [chains, bars, 3] or, with "
                                                   "the parameter scenario, [chains, rings, 7]"));
  }
  if (shape[0] > kMaxBarsInBatch / shape[1]) {
    return absl::ResourceExhaustedError(
        absl::StrCat("inputs[0].shape: [", absl::StrJoin(shape, ", "),
                     "] has too many bars for one call; give at most ", kMaxBarsInBatch));
  }
  return static_cast<int>(shape[0] * shape[1] * shape[2]);
}

template <typename T>
absl::Status ReadNumbers(const inference::ModelInferRequest& request,
                         const google::protobuf::RepeatedField<T>& typed, int count,
                         Numbers* numbers) {
  if (request.raw_input_contents().empty()) {
    if (typed.size() != count) {
      return absl::InvalidArgumentError(absl::StrCat("inputs[0].contents: has ", typed.size(),
                                                     " numbers of its datatype; give ", count,
                                                     ", as the shape says"));
    }
    numbers->Assign(typed.begin(), typed.end());
    return absl::OkStatus();
  }
  const std::string& raw = request.raw_input_contents(0);
  if (request.raw_input_contents_size() != 1 || raw.size() != count * sizeof(T) ||
      request.inputs(0).contents().ByteSizeLong() > 0) {
    return absl::InvalidArgumentError(absl::StrCat("raw_input_contents: give one entry of ",
                                                   count * sizeof(T),
                                                   " bytes, and no typed contents besides"));
  }
  std::vector<T> aligned(count);
  std::memcpy(aligned.data(), raw.data(), raw.size());
  numbers->Assign(aligned.begin(), aligned.end());
  return absl::OkStatus();
}

absl::Status ReadPoses(const inference::ModelInferRequest& request,
                       v1::ComputeForcesRequest* forces) {
  if (request.inputs_size() != 1 || request.inputs(0).name() != kInput) {
    return absl::InvalidArgumentError("inputs: give one tensor, named poses");
  }
  const Input& input = request.inputs(0);
  SLINKY_ASSIGN_OR_RETURN(const int count, CheckShape(input, forces->has_scenario()));
  forces->set_bars(static_cast<int>(input.shape(1)));
  if (input.datatype() == "FP64") {
    return ReadNumbers(request, input.contents().fp64_contents(), count, forces->mutable_poses());
  }
  if (input.datatype() == "FP32") {
    return ReadNumbers(request, input.contents().fp32_contents(), count, forces->mutable_poses());
  }
  return absl::InvalidArgumentError(
      absl::StrCat("inputs[0].datatype: ", convert::Quoted(input.datatype()),
                   " will not do; give FP64 or FP32"));
}

absl::StatusOr<double> ReadModulus(const inference::InferParameter& parameter) {
  if (parameter.has_double_param()) return parameter.double_param();
  if (parameter.has_int64_param()) return static_cast<double>(parameter.int64_param());
  if (parameter.has_uint64_param()) return static_cast<double>(parameter.uint64_param());
  if (double value = 0; absl::SimpleAtod(parameter.string_param(), &value)) return value;
  return absl::InvalidArgumentError("parameters.youngs_modulus: is no number; give it in Pa");
}

// Gateways add parameters of their own, so only what looks like a slip is refused.
absl::Status ReadParameters(const inference::ModelInferRequest& request,
                            v1::ComputeForcesRequest* forces) {
  for (const auto& [name, parameter] : request.parameters()) {
    if (name == kModulus) {
      SLINKY_ASSIGN_OR_RETURN(const double modulus, ReadModulus(parameter));
      forces->set_youngs_modulus(modulus);
    } else if (name == kScenario) {
      SLINKY_ASSIGN_OR_RETURN(
          const files::ScenarioFile file,
          files::ScenarioFile::Parse(parameter.string_param(), "parameters.scenario"));
      *forces->mutable_scenario() = file.scenario();
    } else if (const auto meant =
                   text::NearestName(name, std::array<std::string, 2>{kModulus, kScenario})) {
      return absl::InvalidArgumentError(absl::StrCat("parameters: ", convert::Quoted(name),
                                                     " is unknown; did you mean ", *meant, "?"));
    }
  }
  return absl::OkStatus();
}

}  // namespace

void DescribeTensors(bool rings, inference::ModelMetadataResponse* response) {
  Describe(kInput, {-1, -1, ShapeOfBody(rings).coordinates}, response->add_inputs());
  for (const Output& output : kOutputs) {
    Describe(output.name, ShapeOf(output, -1, -1, rings), response->add_outputs());
  }
}

absl::StatusOr<v1::ComputeForcesRequest> ReadTensors(const inference::ModelInferRequest& request) {
  v1::ComputeForcesRequest forces;
  SLINKY_ASSIGN_OR_RETURN(const bool stiffness, CheckOutputs(request));
  forces.set_stiffness(stiffness);
  SLINKY_RETURN_IF_ERROR(ReadParameters(request, &forces));
  SLINKY_RETURN_IF_ERROR(ReadPoses(request, &forces));
  return forces;
}

void WriteTensors(const inference::ModelInferRequest& request,
                  const v1::ComputeForcesResponse& result,
                  inference::ModelInferResponse* response) {
  const auto write = [&](const Output& output) {
    const auto& shape = request.inputs(0).shape();
    auto* tensor = response->add_outputs();
    Describe(output.name,
             ShapeOf(output, shape[0], shape[1], shape[2] == ShapeOfBody(true).coordinates),
             tensor);
    const Numbers& numbers = (result.*output.numbers)();
    if (request.raw_input_contents().empty()) {
      *tensor->mutable_contents()->mutable_fp64_contents() = numbers;
    } else {
      response->add_raw_output_contents(numbers.data(), numbers.size() * sizeof(double));
    }
  };
  if (request.outputs().empty()) std::for_each(kOutputs.begin(), kOutputs.end(), write);
  for (const auto& asked : request.outputs()) write(*FindOutput(asked.name()));
}

}  // namespace slinky::server
