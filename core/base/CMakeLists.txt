slinky_core_library(slinky_base
  SOURCES check.cc seal.cc
  DEPS absl::status absl::statusor absl::strings)
