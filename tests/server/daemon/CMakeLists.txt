slinky_test(daemon_test
  SOURCES access_test.cc durability_test.cc inference_test.cc jobs_test.cc memory_test.cc
          models_test.cc open_inference_test.cc settings_test.cc
  DEPS slinky_daemon slinky_test_calls)
add_dependencies(daemon_test slinky-controller)

# Only the messages' headers: gRPC's reflection library has their code.
set(reflection grpc/reflection/v1alpha/reflection)
add_custom_command(OUTPUT ${reflection}.pb.h
  COMMAND protobuf::protoc -I /usr/share/grpc-proto --cpp_out=. ${reflection}.proto VERBATIM)
target_sources(daemon_test PRIVATE ${reflection}.pb.h)
target_include_directories(daemon_test SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
