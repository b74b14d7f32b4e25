# The examples are compiled in, so that slinkyd needs no file beside it.
file(GLOB examples CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/*.yaml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${examples})
set(entries)
foreach(file IN LISTS examples)
  cmake_path(GET file STEM name)
  file(READ ${file} bytes HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
  string(APPEND entries "    {\"${name}\", \"${bytes}\"},\n")
endforeach()
file(CONFIGURE OUTPUT example_files.cc @ONLY CONTENT [[
#include "server/scenarios/example_files.h"
std::map<std::string, std::string_view> slinky::server::ExampleFiles() {
  return {
@entries@  };
}
]])

slinky_library(slinky_scenarios
  SOURCES scenarios.cc ${CMAKE_CURRENT_BINARY_DIR}/example_files.cc
  DEPS slinky_scenario_file)
