slinky_core_library(slinky_scenario
  SOURCES drive.cc properties.cc validate.cc
  DEPS slinky_base absl::status absl::statusor absl::str_format absl::strings)
