#include "proto/files/dimensions.h"

#include <string_view>
#include <utility>

namespace slinky::files {
namespace {

// A field's name means the same in every message of the API.
constexpr std::pair<std::string_view, text::Dimension> kDimensions[] = {
    {"activation_distance", text::kLength},
    {"at", text::kPureNumber},
    {"damping", text::kRate},
    {"density", text::kDensity},
    {"duration", text::kTime},
    {"force", text::kForce},
    {"frame_interval", text::kTime},
    {"from", text::kTime},
    {"gravity", text::kAcceleration},
    {"mass", text::kMass},
    {"pitch", text::kLength},
    {"poisson_ratio", text::kPureNumber},
    {"pretension", text::kForce},
    {"radius", text::kLength},
    {"release_at", text::kTime},
    {"rotation", text::kAngle},
    {"span", text::kLength},
    {"stiffness", text::kStiffness},
    {"thickness", text::kLength},
    {"time", text::kTime},
    {"time_limit_seconds", text::kTime},
    {"time_step", text::kTime},
    {"tolerance", text::kPureNumber},
    {"torque", text::kTorque},
    {"translation", text::kLength},
    {"until", text::kTime},
    {"velocity", text::kVelocity},
    {"wall", text::kLength},
    {"width", text::kLength},
    {"width_direction", text::kPureNumber},
    {"x", text::kLength},
    {"y", text::kLength},
    {"youngs_modulus", text::kPressure},
    {"z", text::kLength},
};

}  // namespace

std::optional<text::Dimension> DimensionOf(const google::protobuf::FieldDescriptor& field) {
  if (field.cpp_type() != google::protobuf::FieldDescriptor::CPPTYPE_DOUBLE) return std::nullopt;
  for (const auto& [name, dimension] : kDimensions) {
    if (name == field.name()) return dimension;
  }
  return std::nullopt;
}

}  // namespace slinky::files
