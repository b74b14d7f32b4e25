cmake_minimum_required(VERSION 3.25)
project(slinky VERSION 0.1.0 DESCRIPTION "Simulation server for helical springs and rods"
        LANGUAGES C CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

include(GNUInstallDirs)
include(CTest)
include(deploy/cmake/dependencies.cmake)
include(deploy/cmake/targets.cmake)

add_subdirectory(core)
add_subdirectory(proto)
add_subdirectory(server)
add_subdirectory(client)
add_subdirectory(examples)
if(BUILD_TESTING)
  add_subdirectory(tests)
endif()
add_subdirectory(deploy)
