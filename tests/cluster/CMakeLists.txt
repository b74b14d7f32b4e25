slinky_test(cluster_test
  SOURCES cluster_test.cc
  DEPS slinky_client slinky_scenario_file slinky_test_calls slinky_test_nats slinky_test_server)
add_dependencies(cluster_test slinky-train)
