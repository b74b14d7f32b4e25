# Each bundled/NAME.EXTENSION is compiled in, so that slinkyd needs no file beside it.
file(GLOB bundled CONFIGURE_DEPENDS bundled/*)
list(FILTER bundled EXCLUDE REGEX "\\.(md|ya?ml|txt)$")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${bundled})
set(entries)
foreach(file IN LISTS bundled)
  cmake_path(GET file STEM name)
  file(READ ${file} bytes HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
  string(APPEND entries "    {\"${name}\", \"${bytes}\"sv},\n")
endforeach()
file(CONFIGURE OUTPUT bundled.cc @ONLY CONTENT [[
#include "server/models/bundled.h"
using namespace std::string_view_literals;
slinky::server::BundledFiles slinky::server::BundledModels() {
  return {
@entries@  };
}
]])

slinky_library(slinky_models
  SOURCES forces.cc registry.cc ${CMAKE_CURRENT_BINARY_DIR}/bundled.cc
  DEPS slinky_convert slinky_esnn slinky_text)
