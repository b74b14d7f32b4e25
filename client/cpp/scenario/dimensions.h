#ifndef SLINKY_CLIENT_CPP_SCENARIO_DIMENSIONS_H_
#define SLINKY_CLIENT_CPP_SCENARIO_DIMENSIONS_H_

#include <optional>

#include "core/text/units.h"
#include "google/protobuf/descriptor.h"

namespace slinky::client {

// What a numeric field measures. Known for every real number in a scenario.
std::optional<text::Dimension> DimensionOf(const google::protobuf::FieldDescriptor& field);

}  // namespace slinky::client

#endif  // SLINKY_CLIENT_CPP_SCENARIO_DIMENSIONS_H_
