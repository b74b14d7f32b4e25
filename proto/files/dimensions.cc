#include "proto/files/dimensions.h"

#include "slinky/v1/options.pb.h"

namespace slinky::files {

std::optional<text::Dimension> DimensionOf(const google::protobuf::FieldDescriptor& field) {
  if (!field.options().HasExtension(v1::quantity)) return std::nullopt;
  return text::DimensionOf(field.options().GetExtension(v1::quantity).unit());
}

}  // namespace slinky::files
