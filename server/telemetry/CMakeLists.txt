slinky_library(slinky_telemetry
  SOURCES log.cc metrics.cc
  DEPS slinky_text absl::str_format absl::strings absl::time gRPC::gpr)
