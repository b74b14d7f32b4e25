#include "proto/convert/scenario.h"

#include "absl/strings/str_cat.h"
#include "core/scenario/properties.h"
#include "core/scenario/validate.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "proto/convert/reflection.h"

namespace slinky::convert {
namespace {

absl::Status RefuseMissingParts(const v1::Scenario& message) {
  if (message.body_case() == v1::Scenario::BODY_NOT_SET) {
    return absl::InvalidArgumentError(
        "slinky: is missing; give slinky with its cycles and radius, or rod with its points");
  }
  if (message.section().shape_case() == v1::Section::SHAPE_NOT_SET) {
    return absl::InvalidArgumentError(
        "section: has no shape; give section.rectangle with its width and thickness, or "
        "section.circle with its radius");
  }
  if (!message.has_material()) {
    return absl::InvalidArgumentError("material: is missing; give its youngs_modulus and density");
  }
  return absl::OkStatus();
}

absl::Status RefuseSecondStart(const std::string& from_job, const Start& start) {
  const char* rival = start.span                 ? "span"
                      : start.equilibrium        ? "equilibrium"
                      : start.velocity != Vec3{} ? "velocity"
                                                 : nullptr;
  if (from_job.empty() || rival == nullptr) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "start.from_job: ", Quoted(from_job), " gives the whole start; leave out start.", rival));
}

template <typename Message, typename T>
Message Written(const T& value) {
  Message message;
  WriteFields(value, message);
  return message;
}

}  // namespace

absl::StatusOr<Scenario> FromProto(const v1::Scenario& message) {
  SLINKY_RETURN_IF_ERROR(RefuseUnknown(message));
  SLINKY_RETURN_IF_ERROR(RefuseMissingParts(message));
  Scenario scenario;
  SLINKY_RETURN_IF_ERROR(ReadFields(message, {}, scenario));
  SLINKY_RETURN_IF_ERROR(RefuseSecondStart(message.start().from_job(), scenario.start));
  if (!message.der().has_nodes_per_cycle()) {
    scenario.der.nodes_per_cycle = DefaultNodesPerCycle(scenario);
  }
  SLINKY_RETURN_IF_ERROR(Validate(scenario));
  return scenario;
}

v1::Scenario ToProto(const Scenario& scenario) { return Written<v1::Scenario>(scenario); }

absl::StatusOr<std::vector<Load>> FromProto(
    const google::protobuf::RepeatedPtrField<v1::Load>& messages) {
  const FieldPath path{"loads"};
  std::vector<Load> loads(messages.size());
  for (int i = 0; i < messages.size(); ++i) {
    SLINKY_RETURN_IF_ERROR(ReadFields(messages[i], path.Item(i), loads[i]));
  }
  SLINKY_RETURN_IF_ERROR(ValidateLoads(loads));
  return loads;
}

v1::Slinky ToProto(const Helix& helix) { return Written<v1::Slinky>(helix); }
v1::Section ToProto(const Section& section) { return Written<v1::Section>(section); }
v1::Material ToProto(const Material& material) { return Written<v1::Material>(material); }

Projection FromProto(v1::Projection projection) {
  return projection == v1::PROJECTION_VERTEX ? Projection::kVertex : Projection::kRing;
}

v1::Projection ToProto(Projection projection) {
  return projection == Projection::kVertex ? v1::PROJECTION_VERTEX : v1::PROJECTION_RING;
}

}  // namespace slinky::convert
