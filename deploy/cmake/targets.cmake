# How every target of the project is compiled.
#
#   slinky_core_library(NAME SOURCES ... DEPS ...)   physics: fully optimized, no gRPC
#   slinky_library(NAME SOURCES ... DEPS ...)        server and client code
#   slinky_program(NAME SOURCES ... DEPS ...)        goes to bin/
#   slinky_test_library(NAME SOURCES ... DEPS ...)   shared by tests
#   slinky_test(NAME SOURCES ... DEPS ...)           a GoogleTest program, run by CTest

find_program(CCACHE ccache)
if(CCACHE)
  # Relative paths let all checkouts share one cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR}
      CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime
      CCACHE_DEPEND=1 CCACHE_INODECACHE=1 ${CCACHE})
endif()
find_program(MOLD mold)
if(MOLD)
  add_link_options(-fuse-ld=mold)
endif()
add_link_options(-Wl,--as-needed)

set(SLINKY_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")
if(SLINKY_SANITIZE)
  add_compile_options(-fsanitize=${SLINKY_SANITIZE} -fno-sanitize-recover=all -g1)
  add_link_options(-fsanitize=${SLINKY_SANITIZE})
endif()

function(_slinky_configure target)
  cmake_parse_arguments(ARG "" "" "SOURCES;DEPS" ${ARGN})
  target_sources(${target} PRIVATE ${ARG_SOURCES})
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wno-missing-field-initializers)
  target_link_libraries(${target} PUBLIC ${ARG_DEPS})
endfunction()

# Parsing gRPC, protobuf and GoogleTest is most of a file's compile time, so they are precompiled.
# The time of the code around them goes to the libraries that it calls: -O1 serves the product as
# well as -O2 does, and -O0 the tests.
function(_slinky_flavour target flavour)
  if(flavour STREQUAL "test")
    target_compile_options(${target} PRIVATE -O0)
    target_link_libraries(${target} PRIVATE GTest::gmock GTest::gtest)
  else()
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
  endif()
  # Abseil adds this flag, and a precompiled header serves only files with the same.
  target_compile_options(${target} PRIVATE -pthread)
  target_link_libraries(${target} PRIVATE $<BUILD_INTERFACE:spdlog::spdlog> Threads::Threads)
  if(NOT target STREQUAL "slinky_${flavour}_headers")
    target_precompile_headers(${target} REUSE_FROM slinky_${flavour}_headers)
  endif()
endfunction()

function(_slinky_precompile flavour)
  set(target slinky_${flavour}_headers)
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/${target}.cc CONTENT "")
  add_library(${target} OBJECT ${PROJECT_BINARY_DIR}/${target}.cc)
  target_precompile_headers(${target} PRIVATE
    <filesystem> <fstream> <random> <span> <thread> <variant>
    <absl/container/flat_hash_map.h> <absl/status/statusor.h> <absl/strings/str_format.h>
    <absl/strings/str_join.h> <absl/strings/str_split.h>
    <google/protobuf/message.h> <google/protobuf/timestamp.pb.h>
    <google/protobuf/unknown_field_set.h> <grpcpp/grpcpp.h> <grpcpp/impl/codegen/proto_utils.h>
    <spdlog/spdlog.h> ${ARGN})
  _slinky_flavour(${target} ${flavour})
endfunction()

_slinky_precompile(product)
if(BUILD_TESTING)
  _slinky_precompile(test <gmock/gmock.h> <gtest/gtest.h>)
endif()

function(slinky_core_library target)
  add_library(${target} STATIC)
  _slinky_configure(${target} ${ARGN})
  target_compile_options(${target} PRIVATE -fno-math-errno)
endfunction()

function(slinky_library target)
  add_library(${target} STATIC)
  _slinky_configure(${target} ${ARGN})
  _slinky_flavour(${target} product)
endfunction()

function(slinky_program target)
  add_executable(${target})
  _slinky_configure(${target} ${ARGN})
  _slinky_flavour(${target} product)
endfunction()

function(slinky_test_library target)
  add_library(${target} STATIC)
  _slinky_configure(${target} ${ARGN})
  _slinky_flavour(${target} test)
endfunction()

# The tests in tests/core, which `./run debug` builds and runs.
add_custom_target(slinky_core_tests)

function(slinky_test target)
  add_executable(${target})
  _slinky_configure(${target} ${ARGN})
  _slinky_flavour(${target} test)
  target_link_libraries(${target} PRIVATE slinky_test_support GTest::gmock_main)
  set_target_properties(${target} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  add_test(NAME ${target} COMMAND ${target} --gtest_brief=1)
  set_tests_properties(${target} PROPERTIES TIMEOUT 900)
  if(CMAKE_CURRENT_SOURCE_DIR MATCHES "/tests/core/[^/]+$")
    set_tests_properties(${target} PROPERTIES LABELS core)
    add_dependencies(slinky_core_tests ${target})
  endif()
endfunction()
