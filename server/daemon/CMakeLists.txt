slinky_library(slinky_daemon
  SOURCES daemon.cc inflate.cc listener.cc machine.cc settings.cc values.cc
  DEPS slinky_health_proto slinky_http slinky_rpc gRPC::grpc++_reflection ZLIB::ZLIB)
set_source_files_properties(settings.cc PROPERTIES
  COMPILE_DEFINITIONS "SLINKY_RELEASE=\"${PROJECT_VERSION}\"")

slinky_program(slinkyd SOURCES main.cc DEPS slinky_daemon)
# libgrpc must see the function of inflate.cc.
target_link_options(slinkyd PRIVATE "LINKER:--export-dynamic-symbol=*grpc_msg_decompress*")
