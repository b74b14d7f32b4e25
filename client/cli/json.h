// What commands print with --json.
#ifndef SLINKY_CLIENT_CLI_JSON_H_
#define SLINKY_CLIENT_CLI_JSON_H_

#include <nlohmann/json.hpp>

#include "google/protobuf/message.h"
#include "slinky/v1/job.pb.h"

namespace slinky::cli {

// Unlike protobuf's JSON, it has counts as numbers and not as strings. NaN is printed as null.
using Json = nlohmann::ordered_json;

// One line on standard output.
void PrintJson(const Json& json);

// With the field names of the .proto files.
Json MessageJson(const google::protobuf::Message& message);

// docs/cli.md lists its keys.
Json JobJson(const v1::Job& job);

}  // namespace slinky::cli

#endif  // SLINKY_CLIENT_CLI_JSON_H_
