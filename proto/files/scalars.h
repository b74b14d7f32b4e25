#ifndef SLINKY_PROTO_FILES_SCALARS_H_
#define SLINKY_PROTO_FILES_SCALARS_H_

#include <string>

#include "absl/status/status.h"
#include "google/protobuf/message.h"

namespace slinky::files {

// Reads `written` as the type of a field that is no message. It goes to the field, or to the end of
// a repeated one. The error does not name the field.
absl::Status StoreScalar(const std::string& written, const google::protobuf::FieldDescriptor& field,
                         google::protobuf::Message& message);

// "saint_venant" for TORSION_CONSTANT_SAINT_VENANT.
std::string ShortName(const google::protobuf::EnumValueDescriptor& value);

}  // namespace slinky::files

#endif  // SLINKY_PROTO_FILES_SCALARS_H_
