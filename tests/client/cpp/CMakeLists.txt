slinky_test(client_test
  SOURCES client_test.cc exporter_test.cc scenario_file_test.cc
  DEPS slinky_export slinky_test_server)
