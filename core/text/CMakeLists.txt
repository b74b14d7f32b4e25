slinky_core_library(slinky_text
  SOURCES decode.cc names.cc number.cc table.cc units.cc utf8.cc
  DEPS absl::status absl::statusor absl::str_format absl::strings)
