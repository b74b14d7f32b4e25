slinky_test(telemetry_test SOURCES telemetry_test.cc DEPS slinky_telemetry protobuf::libprotobuf)
