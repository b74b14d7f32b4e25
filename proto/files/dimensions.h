#ifndef SLINKY_PROTO_FILES_DIMENSIONS_H_
#define SLINKY_PROTO_FILES_DIMENSIONS_H_

#include <optional>

#include "core/text/units.h"
#include "google/protobuf/descriptor.h"

namespace slinky::files {

// What a numeric field measures, by its `quantity` option. Every number in a scenario has one.
std::optional<text::Dimension> DimensionOf(const google::protobuf::FieldDescriptor& field);

}  // namespace slinky::files

#endif  // SLINKY_PROTO_FILES_DIMENSIONS_H_
