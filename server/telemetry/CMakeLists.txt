slinky_library(slinky_telemetry
  SOURCES log.cc metrics.cc
  DEPS slinky_text absl::str_format absl::strings absl::time gRPC::gpr)
target_link_libraries(slinky_telemetry PRIVATE nlohmann_json::nlohmann_json)
