// Mends what people write and paste, and YAML forbids, where its meaning is plain.
#ifndef SLINKY_PROTO_FILES_YAML_TEXT_H_
#define SLINKY_PROTO_FILES_YAML_TEXT_H_

#include <string>

namespace slinky::files {

// Takes what text::Decode gave. Each line stays where it is.
std::string MendYaml(std::string text);

}  // namespace slinky::files

#endif  // SLINKY_PROTO_FILES_YAML_TEXT_H_
