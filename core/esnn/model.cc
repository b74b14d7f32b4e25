#include "core/esnn/model.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/archive.h"
#include "core/base/seal.h"
#include "core/scenario/properties.h"
#include "core/scenario/validate.h"
#include "core/status_macros.h"
#include "core/text/utf8.h"

namespace slinky {
namespace {

// docs/esnn.md lays the file out. Version 2 adds what ring models need.
constexpr uint32_t kPlanarVersion = 1;
constexpr SealedFormat kFormat = {"SLINKYNN", 2, "Slinky model file",
                                  absl::StatusCode::kInvalidArgument};

absl::Status Refuse(const std::string& fault) {
  return absl::InvalidArgumentError("the model is not valid: " + fault);
}

absl::Status CheckNumber(const char* name, double value, double low, double high) {
  if (value >= low && value <= high) return absl::OkStatus();
  return Refuse(absl::StrFormat("its %s is %g, and must be from %g to %g", name, value, low, high));
}

absl::Status CheckNetwork(const Network& network) {
  SLINKY_RETURN_IF_ERROR(CheckNumber("width", network.width, 1, kMaxWidth));
  const bool rings = network.architecture == Architecture::kRing;
  SLINKY_RETURN_IF_ERROR(CheckNumber("depth", network.depth, rings ? 0 : 1, kMaxDepth));
  if (network.linear_springs && network.depth > 0) {
    return Refuse("it is both linear springs and a network");
  }
  SLINKY_RETURN_IF_ERROR(CheckNumber("rest stretch", network.rest_stretch, -1e6, 1e6));
  SLINKY_RETURN_IF_ERROR(CheckNumber("energy scale", network.energy_scale, 1e-60, 1e60));
  for (const double scale : network.input_scale) {
    SLINKY_RETURN_IF_ERROR(CheckNumber("input scale", scale, 1e-20, 1e20));
  }
  if (network.weights.size() != WeightCount(network)) {
    return Refuse(absl::StrCat("it has ", network.weights.size(), " weights, and its layers need ",
                               WeightCount(network)));
  }
  for (size_t i = 0; i < network.weights.size(); ++i) {
    if (!std::isfinite(network.weights[i])) {
      return Refuse(absl::StrCat("its weight ", i, " is ", network.weights[i]));
    }
  }
  return absl::OkStatus();
}

absl::Status CheckBody(const ModelData& data) {
  Scenario scenario;
  scenario.body = Helix{.cycles = 2, .radius = data.radius, .pitch = data.pitch};
  scenario.section = data.section;
  scenario.material = data.material;
  scenario.contact = false;
  const absl::Status status = Validate(scenario);
  if (!status.ok()) return Refuse(std::string(status.message()));
  if (data.section.shape == Shape::kCircle && data.section.thickness != data.section.width) {
    return Refuse("its round wire has two diameters");
  }
  return absl::OkStatus();
}

absl::Status CheckWires(const ModelData& data) {
  if (!data.range) return Refuse("it is of rings, but has no range of strains");
  const auto check = [](const char* name, const WireRange::Interval& interval, double least) {
    SLINKY_RETURN_IF_ERROR(CheckNumber(name, interval.low, least, 1e6));
    return CheckNumber(name, interval.high, interval.low, 1e6);
  };
  SLINKY_RETURN_IF_ERROR(check("bound on width over thickness", data.wires.aspect, 0));
  SLINKY_RETURN_IF_ERROR(check("bound on Poisson's ratio", data.wires.poisson_ratio, -1));
  return check("bound on the pitch", data.wires.pitch, 0);
}

absl::Status CheckRange(const StrainRange& range) {
  SLINKY_RETURN_IF_ERROR(CheckNumber("least stretch", range.min_stretch, -1e6, 1e6));
  SLINKY_RETURN_IF_ERROR(
      CheckNumber("greatest stretch", range.max_stretch, range.min_stretch, 1e6));
  SLINKY_RETURN_IF_ERROR(CheckNumber("greatest shear", range.max_shear, 0, 1e6));
  SLINKY_RETURN_IF_ERROR(CheckNumber("greatest twist", range.max_twist, 0, 1e6));
  return CheckNumber("greatest bend", range.max_bend, 0, 1e6);
}

// Whether `text` is UTF-8 with no control characters but tabs and line feeds: fit for a protobuf
// string and for a terminal.
bool IsPlainText(std::string_view text) {
  while (const std::optional<char32_t> code = text::TakeCharacter(text)) {
    const bool control = *code < ' ' || (*code >= 0x7f && *code < 0xa0);
    if (control && *code != '\t' && *code != '\n') return false;
  }
  return text.empty();
}

// The file's doubles, in order. `Data` may be const.
template <typename Data, typename Range, typename Visit>
void ForEachNumber(uint32_t version, Data& data, Range& range, Visit visit) {
  auto& network = data.network;
  for (auto* number : {&network.rest_stretch, &network.input_scale[0], &network.input_scale[1],
                       &network.input_scale[2], &network.energy_scale, &data.radius, &data.pitch,
                       &data.section.width, &data.section.thickness, &data.material.youngs_modulus,
                       &data.material.poisson_ratio, &data.material.density, &range.min_stretch,
                       &range.max_stretch, &range.max_shear, &range.max_bend}) {
    visit(*number);
  }
  if (version == kPlanarVersion) return;
  visit(range.max_twist);
  for (auto* interval : {&data.wires.aspect, &data.wires.poisson_ratio, &data.wires.pitch}) {
    visit(interval->low);
    visit(interval->high);
  }
}

}  // namespace

absl::StatusOr<std::shared_ptr<const EsnnModel>> EsnnModel::Create(ModelData data) {
  SLINKY_RETURN_IF_ERROR(CheckNetwork(data.network));
  SLINKY_RETURN_IF_ERROR(data.has_rings() ? CheckWires(data) : CheckBody(data));
  if (data.range) SLINKY_RETURN_IF_ERROR(CheckRange(*data.range));
  SLINKY_RETURN_IF_ERROR(
      CheckNumber("validation error", data.validation_error.value_or(0), 0, 1e30));
  if (data.recipe.size() > kMaxRecipeBytes || !IsPlainText(data.recipe)) {
    return Refuse(
        absl::StrCat("its recipe must be plain UTF-8 text of at most ", kMaxRecipeBytes, " bytes"));
  }
  return std::shared_ptr<const EsnnModel>(new EsnnModel(std::move(data)));
}

// A planar model is written as version 1, which older releases read too.
std::string EsnnModel::Serialize() const {
  SealedFormat format = kFormat;
  if (!data_.has_rings()) format.version = kPlanarVersion;
  ArchiveWriter writer;
  const Network& network = data_.network;
  for (const bool choice :
       {network.architecture == Architecture::kPaper, data_.projection == Projection::kVertex,
        data_.section.shape == Shape::kCircle,
        data_.section.torsion_constant == TorsionConstant::kPolar, data_.range.has_value(),
        data_.validation_error.has_value()}) {
    writer.Put<uint8_t>(choice);
  }
  if (format.version > kPlanarVersion) {
    writer.Put<uint8_t>(data_.has_rings());
    writer.Put<uint8_t>(network.linear_springs);
  }
  writer.Put<int32_t>(network.width);
  writer.Put<int32_t>(network.depth);
  const StrainRange range = data_.range.value_or(StrainRange{0, 0, 0, 0});
  ForEachNumber(format.version, data_, range, [&](double number) { writer.Put(number); });
  writer.Put(data_.validation_error.value_or(0));
  writer.PutString(data_.recipe);
  writer.PutArray<float>(network.weights);
  return Seal(format, std::move(writer).Finish());
}

absl::StatusOr<std::shared_ptr<const EsnnModel>> EsnnModel::Parse(std::string_view file) {
  if (file.size() > kMaxModelBytes) {
    return Refuse(
        absl::StrCat("it has ", file.size(), " bytes, and the limit is ", kMaxModelBytes));
  }
  uint32_t version = 0;
  SLINKY_ASSIGN_OR_RETURN(const std::string_view payload, Unseal(kFormat, file, &version));
  ArchiveReader reader(payload);
  std::array<uint8_t, 8> choices{};
  reader.GetArray(std::span(choices).first(version == kPlanarVersion ? 6 : 8));
  if (std::ranges::max(choices) > 1) {
    return Refuse("it uses a choice that this release does not know; use a newer release");
  }
  const auto [paper, vertex, circle, polar, has_range, has_error, rings, linear] = choices;
  if (paper && rings) return Refuse("it names two architectures");

  ModelData data;
  data.network.architecture = paper ? Architecture::kPaper : Architecture::kBond;
  if (rings) data.network.architecture = Architecture::kRing;
  data.network.linear_springs = linear;
  data.projection = vertex ? Projection::kVertex : Projection::kRing;
  data.section.shape = circle ? Shape::kCircle : Shape::kRectangle;
  data.section.torsion_constant = polar ? TorsionConstant::kPolar : TorsionConstant::kSaintVenant;
  data.network.width = reader.Get<int32_t>();
  data.network.depth = reader.Get<int32_t>();
  StrainRange range;
  ForEachNumber(version, data, range, [&](double& number) { number = reader.Get<double>(); });
  if (has_range) data.range = range;
  if (const auto error = reader.Get<double>(); has_error) data.validation_error = error;
  data.recipe = reader.GetString();
  data.network.weights.resize(reader.remaining() / sizeof(float));
  reader.GetArray<float>(data.network.weights);
  if (!reader.ok() || reader.remaining() > 0) return Refuse("its fields do not fill its length");
  return Create(std::move(data));
}

std::shared_ptr<const EsnnModel> LinearSpringModel(const Scenario& scenario) {
  const Helix& helix = *scenario.helix();
  const TurnProperties turn = TurnOf(helix, scenario.section, scenario.material);
  // The theory of close coils holds while the wire's slope stays within about a tenth of a radian.
  // Each of these strains changes it by no more than that.
  const StrainRange range = {.min_stretch = std::min(0.0, turn.pitch - 0.1 * helix.radius),
                             .max_stretch = turn.pitch + 0.6 * helix.radius,
                             .max_shear = 0.2 * helix.radius,
                             .max_bend = 0.3};
  Network network{
      .rest_stretch = turn.pitch,
      .input_scale = {1 / (0.6 * helix.radius), 1 / range.max_shear, 1 / range.max_bend},
      .energy_scale = turn.axial_stiffness * helix.radius * helix.radius};
  network.weights.resize(WeightCount(network));
  const double springs[] = {turn.axial_stiffness, turn.shear_stiffness, turn.bending_stiffness};
  for (int j = 0; j < 3; ++j) {
    const double unit = network.energy_scale * network.input_scale[j] * network.input_scale[j];
    network.weights[LayersOf(network).back().bias(j)] =
        static_cast<float>(std::log(springs[j] / 2 / unit));
  }
  return *EsnnModel::Create({.network = std::move(network),
                             .radius = helix.radius,
                             .pitch = turn.pitch,
                             .section = scenario.section,
                             .material = scenario.material,
                             .range = range,
                             .recipe = "three linear springs, from the theory of close coils"});
}

}  // namespace slinky
