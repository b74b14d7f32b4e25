slinky_library(slinky_daemon
  SOURCES daemon.cc listener.cc settings.cc values.cc
  DEPS slinky_health_proto slinky_http slinky_rpc gRPC::grpc++_reflection)
set_source_files_properties(settings.cc PROPERTIES
  COMPILE_DEFINITIONS "SLINKY_RELEASE=\"${PROJECT_VERSION}\"")

slinky_program(slinkyd SOURCES main.cc DEPS slinky_daemon)
