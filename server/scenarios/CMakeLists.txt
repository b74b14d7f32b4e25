file(GLOB examples CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/*.yaml)
slinky_embed(server/scenarios/example_files.h ExampleFiles ${examples})

slinky_library(slinky_scenarios
  SOURCES scenarios.cc ${CMAKE_CURRENT_BINARY_DIR}/embedded.cc
  DEPS slinky_scenario_file)
