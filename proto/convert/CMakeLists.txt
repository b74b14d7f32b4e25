slinky_library(slinky_convert
  SOURCES fields.cc frame.cc scenario.cc status.cc
  DEPS slinky_proto slinky_scenario absl::cord absl::time)
