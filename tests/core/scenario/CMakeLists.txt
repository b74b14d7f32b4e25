slinky_test(scenario_test SOURCES scenario_test.cc DEPS slinky_scenario)
