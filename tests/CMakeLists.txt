slinky_test_library(slinky_test_support
  SOURCES support/paths.cc support/scenarios.cc
  DEPS slinky_scenario)
set_source_files_properties(support/paths.cc PROPERTIES COMPILE_DEFINITIONS
  "SLINKY_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";SLINKY_BUILD_DIR=\"${PROJECT_BINARY_DIR}\"")

slinky_test_library(slinky_test_server
  SOURCES support/server.cc
  DEPS slinky_test_support slinky_convert)
add_dependencies(slinky_test_server slinkyd)

slinky_test_library(slinky_test_calls
  SOURCES support/calls.cc
  DEPS slinky_esnn slinky_test_server)

slinky_test_library(slinky_test_nats
  SOURCES support/nats.cc
  DEPS slinky_test_support absl::statusor absl::strings ${NATS_LIBRARY})

# Each folder with a CMakeLists.txt, one or two levels down, holds the tests of one part.
file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt */*/CMakeLists.txt)
foreach(list IN LISTS lists)
  cmake_path(GET list PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
