// YAML or JSON into any message of the API, by reflection.
//
// Names and enum values may be in any case, and enum values short. Numbers may carry units. Errors
// read "PLACE: path.to.field: fault; remedy", without the place if the origin has no name.
#ifndef SLINKY_PROTO_FILES_MESSAGE_READER_H_
#define SLINKY_PROTO_FILES_MESSAGE_READER_H_

#include <map>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "google/protobuf/message.h"
#include "proto/files/yaml_tree.h"

namespace slinky::files {

// From a field's path to where it was written.
using Places = std::map<std::string, std::string>;

// Fills an empty message.
absl::Status ReadMessage(std::string_view bytes, google::protobuf::Message& message,
                         const Origin& origin = {}, Places* places = nullptr);

// Replaces the field at `path`, such as "loads[0].force". After an error, `message` is unspecified.
absl::Status SetField(std::string_view path, std::string_view value,
                      google::protobuf::Message& message, const Origin& origin = {},
                      Places* places = nullptr);

// The field at `path`, whatever the list indices in it.
absl::StatusOr<const google::protobuf::FieldDescriptor*> FieldAt(
    std::string_view path, const google::protobuf::Descriptor& root);

}  // namespace slinky::files

#endif  // SLINKY_PROTO_FILES_MESSAGE_READER_H_
