# Generates and compiles PROTOS, named relative to ROOT. Those named *_service.proto get gRPC stubs.
function(slinky_proto_library target)
  cmake_parse_arguments(ARG "" "ROOT" "PROTOS" ${ARGN})
  set(out ${PROJECT_BINARY_DIR}/generated)
  file(MAKE_DIRECTORY ${out})
  foreach(proto IN LISTS ARG_PROTOS)
    string(REGEX REPLACE "\\.proto$" "" stem ${out}/${proto})
    set(files ${stem}.pb.cc ${stem}.pb.h)
    set(stubs)
    if(proto MATCHES "_service\\.proto$")
      list(APPEND files ${stem}.grpc.pb.cc ${stem}.grpc.pb.h)
      set(stubs --grpc_out=${out} --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>)
    endif()
    add_custom_command(OUTPUT ${files}
      COMMAND protobuf::protoc -I ${ARG_ROOT} -I ${PROJECT_SOURCE_DIR}/proto --cpp_out=${out}
              ${stubs} ${ARG_ROOT}/${proto}
      DEPENDS ${ARG_ROOT}/${proto} VERBATIM)
    list(APPEND sources ${files})
  endforeach()
  slinky_library(${target} SOURCES ${sources} DEPS gRPC::grpc++ protobuf::libprotobuf)
  target_include_directories(${target} SYSTEM PUBLIC $<BUILD_INTERFACE:${out}>)
  target_compile_options(${target} PRIVATE -w)
endfunction()

slinky_proto_library(slinky_proto ROOT ${CMAKE_CURRENT_SOURCE_DIR} PROTOS
  slinky/v1/batch.proto
  slinky/v1/admin_service.proto
  slinky/v1/error.proto
  slinky/v1/frame.proto
  slinky/v1/inference_service.proto
  slinky/v1/job.proto
  slinky/v1/job_service.proto
  slinky/v1/model_service.proto
  slinky/v1/options.proto
  slinky/v1/rollout.proto
  slinky/v1/scenario.proto
  slinky/v1/scenario_service.proto
  slinky/v1/training.proto
  slinky/v1/training_service.proto)

# options.proto brings this long header into every file that uses a scenario.
target_precompile_headers(slinky_product_headers PRIVATE <google/protobuf/descriptor.pb.h>)

slinky_proto_library(slinky_open_inference_proto ROOT ${CMAKE_CURRENT_SOURCE_DIR} PROTOS
  inference/grpc_service.proto)

# gRPC serves the health protocol by itself, but reflection needs its descriptor.
slinky_proto_library(slinky_health_proto ROOT /usr/share/grpc-proto PROTOS
  grpc/health/v1/health.proto)

# The C++ that goes with the messages, which both the server and the clients use.
add_subdirectory(convert)
add_subdirectory(files)
add_subdirectory(export)
