#include "core/training/import.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/status_macros.h"
#include "core/training/recipe.h"
#include "core/training/state_dict.h"

namespace slinky::training {
namespace {

absl::Status Refusal(const std::string& key, const std::string& fault) {
  return absl::InvalidArgumentError(absl::StrCat("file: ", absl::CHexEscape(key), " ", fault,
                                                 "; give a state_dict of the paper's network"));
}

// What comes before "0.weight" in the first layer's key.
absl::StatusOr<std::string> FindPrefix(const StateDict& tensors) {
  std::vector<std::string> prefixes;
  for (const auto& [key, tensor] : tensors) {
    if (key.ends_with("net.0.weight")) prefixes.push_back(key.substr(0, key.size() - 8));
  }
  if (prefixes.size() == 1) return prefixes.front();
  return Refusal("net.0.weight", prefixes.empty() ? "is missing, or is not float32 or float64"
                                                  : "is there more than once");
}

// Moves a tensor from `tensors` to the end of `weights`.
absl::Status Take(StateDict& tensors, const std::string& key, const std::vector<int64_t>& shape,
                  std::vector<float>& weights) {
  const auto entry = tensors.extract(key);
  if (entry.empty()) return Refusal(key, "is missing");
  const StoredTensor& tensor = entry.mapped();
  if (tensor.shape != shape) {
    return Refusal(key, absl::StrCat("has the shape [", absl::StrJoin(tensor.shape, ", "),
                                     "], not [", absl::StrJoin(shape, ", "), "]"));
  }
  if (!std::ranges::all_of(tensor.values, [](float value) { return std::isfinite(value); })) {
    return Refusal(key, "holds numbers that are not finite");
  }
  weights.insert(weights.end(), tensor.values.begin(), tensor.values.end());
  return absl::OkStatus();
}

absl::StatusOr<Network> NetworkOf(StateDict tensors) {
  SLINKY_ASSIGN_OR_RETURN(const std::string prefix, FindPrefix(tensors));
  std::vector<std::string> names = {prefix + "0"};
  const auto hidden = [&](size_t k) { return absl::StrCat(prefix, "1.net.", k, ".0"); };
  do {
    names.push_back(hidden(names.size() - 1));
  } while (names.size() <= kMaxDepth && tensors.contains(hidden(names.size() - 1) + ".weight"));
  names.push_back(prefix + "3");

  const std::vector<int64_t>& first = tensors.at(names.front() + ".weight").shape;
  if (first.empty() || first[0] < 1 || first[0] > kMaxWidth) {
    return Refusal(names.front() + ".weight", absl::StrCat("must have 1 to ", kMaxWidth, " rows"));
  }
  Network network = PaperNetwork(static_cast<int>(first[0]), static_cast<int>(names.size()) - 2);
  network.weights.clear();
  auto name = names.begin();
  for (const Layer& layer : LayersOf(network)) {
    SLINKY_RETURN_IF_ERROR(
        Take(tensors, *name + ".weight", {layer.outputs, layer.inputs}, network.weights));
    SLINKY_RETURN_IF_ERROR(Take(tensors, *name++ + ".bias", {layer.outputs}, network.weights));
  }
  if (const auto extra = tensors.lower_bound(prefix);
      extra != tensors.end() && extra->first.starts_with(prefix)) {
    return Refusal(extra->first, "has no place in the network");
  }
  return network;
}

}  // namespace

Scenario PaperBody() {
  return {.body = Helix{.cycles = 76, .radius = 0.033},
          .section = {.width = 0.002,
                      .thickness = 0.0515 / 76,
                      .torsion_constant = TorsionConstant::kPolar},
          .material = {.youngs_modulus = 69e9, .poisson_ratio = 0.5, .density = 9000}};
}

absl::StatusOr<ModelData> ImportStateDict(std::string_view file, const Scenario& body,
                                          Projection projection) {
  SLINKY_ASSIGN_OR_RETURN(StateDict tensors, ReadStateDict(file));
  SLINKY_ASSIGN_OR_RETURN(Network network, NetworkOf(std::move(tensors)));
  return ModelData{.network = std::move(network),
                   .radius = body.helix()->radius,
                   .pitch = body.helix()->pitch.value_or(body.section.thickness),
                   .section = body.section,
                   .material = body.material,
                   .projection = projection,
                   .recipe = "imported from a PyTorch state_dict"};
}

}  // namespace slinky::training
