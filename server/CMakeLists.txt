# Compiles files in, so that slinkyd needs none beside it. Writes embedded.cc in the current build
# folder. It defines `getter`, declared in `header`: a map from each file's stem to its bytes.
function(slinky_embed header getter)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${ARGN})
  set(entries)
  foreach(file IN LISTS ARGN)
    cmake_path(GET file STEM name)
    file(READ ${file} bytes HEX)
    string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
    string(APPEND entries "    {\"${name}\", \"${bytes}\"sv},\n")
  endforeach()
  file(CONFIGURE OUTPUT embedded.cc @ONLY CONTENT [[
#include "@header@"
using namespace std::string_view_literals;
std::map<std::string, std::string_view> slinky::server::@getter@() {
  return {
@entries@  };
}
]])
endfunction()

add_subdirectory(telemetry)
add_subdirectory(store)
add_subdirectory(models)
add_subdirectory(training)
add_subdirectory(jobs)
add_subdirectory(live)
add_subdirectory(scenarios)
add_subdirectory(rpc)
add_subdirectory(http)
add_subdirectory(daemon)
