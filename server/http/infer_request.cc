#include "server/http/infer_request.h"

#include <cstdint>
#include <nlohmann/json.hpp>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "core/text/decode.h"

namespace slinky::http {
namespace {

using Json = nlohmann::json;
using Input = inference::ModelInferRequest::InferInputTensor;

// A nested tensor of poses lies six deep, and the largest has half a million values.
constexpr int kMaxDepth = 16;
constexpr int kMaxValues = 1'000'000;

// Goes through a text without keeping anything, to refuse it before a tree is built.
class Census final : public Json::json_sax_t {
 public:
  absl::Status status;

  bool null() override { return Count(); }
  bool boolean(bool) override { return Count(); }
  bool number_integer(int64_t) override { return Count(); }
  bool number_unsigned(uint64_t) override { return Count(); }
  bool number_float(double, const std::string&) override { return Count(); }
  bool string(std::string&) override { return Count(); }
  bool binary(Json::binary_t&) override { return Count(); }
  bool key(std::string&) override { return Count(); }
  bool start_object(size_t) override { return Count(1); }
  bool end_object() override { return --depth_ >= 0; }
  bool start_array(size_t) override { return Count(1); }
  bool end_array() override { return --depth_ >= 0; }

  bool parse_error(size_t position, const std::string& token, const Json::exception&) override {
    status = absl::InvalidArgumentError(absl::StrCat("the body is not valid JSON at byte ",
                                                     position, ", near ", text::Quote(token)));
    return false;
  }

 private:
  bool Count(int deeper = 0) {
    depth_ += deeper;
    if (++values_ <= kMaxValues && depth_ <= kMaxDepth) return true;
    status = absl::ResourceExhaustedError(absl::StrCat("the body has over ", kMaxValues,
                                                       " values, or nests them over ", kMaxDepth,
                                                       " deep; send fewer chains in a call"));
    return false;
  }

  int depth_ = 0;
  int values_ = 0;
};

absl::Status Wrong(const std::string& path, const char* wanted) {
  return absl::InvalidArgumentError(
      absl::StrCat(path, ": is missing or of the wrong type; give ", wanted));
}

// Null if `object` lacks it or is no object.
const Json& Member(const Json& object, const char* key) {
  static const Json kNull;
  const auto found = object.find(key);
  return found == object.end() ? kNull : *found;
}

absl::StatusOr<std::string> Text(const Json& value, const std::string& path) {
  if (!value.is_string()) return Wrong(path, "a string");
  return value.get<std::string>();
}

// In row-major order, whether the lists are nested or flat.
template <typename Numbers>
bool Flatten(const Json& data, Numbers* numbers) {
  if (data.is_number()) numbers->Add(data.get<typename Numbers::value_type>());
  if (!data.is_array()) return data.is_number();
  for (const Json& item : data) {
    if (!Flatten(item, numbers)) return false;
  }
  return true;
}

// Whether nested lists have the lengths of `shape`, from `axis` on.
bool HasShape(const Json& data, const Json& shape, size_t axis = 0) {
  if (axis == shape.size()) return data.is_number();
  if (!data.is_array() || shape[axis] != data.size()) return false;
  for (const Json& item : data) {
    if (!HasShape(item, shape, axis + 1)) return false;
  }
  return true;
}

// Takes a binary tensor from the front of `binary`.
absl::Status ReadInput(const Json& json, const std::string& path, std::string_view* binary,
                       inference::ModelInferRequest* request) {
  Input& input = *request->add_inputs();
  SLINKY_ASSIGN_OR_RETURN(*input.mutable_name(), Text(Member(json, "name"), path + ".name"));
  SLINKY_ASSIGN_OR_RETURN(*input.mutable_datatype(),
                          Text(Member(json, "datatype"), path + ".datatype"));
  const Json& shape = Member(json, "shape");
  if (!shape.is_array()) return Wrong(path + ".shape", "a list of whole numbers");
  for (const Json& length : shape) {
    if (!length.is_number_integer()) return Wrong(path + ".shape", "a list of whole numbers");
    input.add_shape(length.get<int64_t>());
  }
  if (const Json& size = Member(Member(json, "parameters"), "binary_data_size"); !size.is_null()) {
    if (!size.is_number_unsigned() || size.get<size_t>() > binary->size()) {
      return Wrong(path + ".parameters.binary_data_size", "a count of the bytes after the JSON");
    }
    request->add_raw_input_contents(binary->data(), size.get<size_t>());
    binary->remove_prefix(size.get<size_t>());
    return absl::OkStatus();
  }
  const Json& data = Member(json, "data");
  const bool nested = data.is_array() && !data.empty() && data[0].is_array();
  if (nested && !HasShape(data, shape)) {
    return absl::InvalidArgumentError(path +
                                      ".data: its lists do not have the lengths of the shape");
  }
  auto& contents = *input.mutable_contents();
  const bool numbers = input.datatype() == "FP32" ? Flatten(data, contents.mutable_fp32_contents())
                                                  : Flatten(data, contents.mutable_fp64_contents());
  return numbers && data.is_array() ? absl::OkStatus() : Wrong(path + ".data", "a list of numbers");
}

absl::Status ReadParameters(const Json& parameters, inference::ModelInferRequest* request) {
  if (parameters.is_null()) return absl::OkStatus();
  if (!parameters.is_object()) return Wrong("parameters", "an object");
  for (const auto& [name, value] : parameters.items()) {
    if (value.is_null()) continue;
    inference::InferParameter& parameter = (*request->mutable_parameters())[name];
    if (value.is_boolean()) parameter.set_bool_param(value.get<bool>());
    if (value.is_number()) parameter.set_double_param(value.get<double>());
    if (value.is_string()) parameter.set_string_param(value.get<std::string>());
  }
  return absl::OkStatus();
}

absl::Status ReadOutputs(const Json& outputs, InferRequest* request) {
  if (!outputs.is_null() && !outputs.is_array()) return Wrong("outputs", "a list");
  for (size_t i = 0; i < outputs.size(); ++i) {
    SLINKY_ASSIGN_OR_RETURN(
        *request->message.add_outputs()->mutable_name(),
        Text(Member(outputs[i], "name"), absl::StrCat("outputs[", i, "].name")));
    const Json& binary = Member(Member(outputs[i], "parameters"), "binary_data");
    request->binary_outputs.push_back(binary.is_null() ? request->all_binary : binary == true);
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<InferRequest> ReadInferRequest(std::string_view body,
                                              const std::string& json_length) {
  size_t length = body.size();
  if (!json_length.empty() && (!absl::SimpleAtoi(json_length, &length) || length > body.size())) {
    return absl::InvalidArgumentError(
        absl::StrCat("Inference-Header-Content-Length: ", text::Quote(json_length),
                     " is not a length within the body"));
  }
  std::string_view binary = body.substr(length);
  body = body.substr(0, length);
  if (Census census; !Json::sax_parse(body, &census)) return census.status;
  const Json json = Json::parse(body, nullptr, /*allow_exceptions=*/false);

  InferRequest request;
  if (const Json& id = Member(json, "id"); !id.is_null()) {
    SLINKY_ASSIGN_OR_RETURN(*request.message.mutable_id(), Text(id, "id"));
  }
  SLINKY_RETURN_IF_ERROR(ReadParameters(Member(json, "parameters"), &request.message));
  request.all_binary = Member(Member(json, "parameters"), "binary_data_output") == true;
  const Json& inputs = Member(json, "inputs");
  if (!inputs.is_array()) return Wrong("inputs", "a list of tensors");
  for (size_t i = 0; i < inputs.size(); ++i) {
    SLINKY_RETURN_IF_ERROR(
        ReadInput(inputs[i], absl::StrCat("inputs[", i, "]"), &binary, &request.message));
  }
  if (!binary.empty()) {
    return absl::InvalidArgumentError(absl::StrCat(
        "inputs: ", binary.size(), " bytes after the JSON belong to no tensor's binary_data_size"));
  }
  SLINKY_RETURN_IF_ERROR(ReadOutputs(Member(json, "outputs"), &request));
  return request;
}

}  // namespace slinky::http
