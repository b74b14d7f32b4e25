slinky_library(slinky_daemon
  SOURCES daemon.cc listener.cc settings.cc values.cc
  DEPS slinky_health_proto slinky_http slinky_rpc gRPC::grpc++_reflection)
set_source_files_properties(settings.cc PROPERTIES
  COMPILE_DEFINITIONS "SLINKY_RELEASE=\"${PROJECT_VERSION}\"")

if(TARGET slinky_esnn)
  slinky_program(slinkyd SOURCES main.cc pending.cc DEPS slinky_daemon)
endif()
foreach(part rod http training_runner)
  if(NOT TARGET slinky_${part})
    add_library(slinky_${part} INTERFACE)
    set_property(SOURCE pending.cc APPEND PROPERTY COMPILE_DEFINITIONS WITHOUT_${part})
  endif()
endforeach()
