# find_package(slinky [COMPONENTS core client]); without components, both.
#
#   core     slinky::core              both engines, with no gRPC or protobuf
#   client   slinky::client            talks to a server, and reads scenario files
#            slinky::export            writes frames to files

include(CMakeFindDependencyMacro)
if(NOT slinky_FIND_COMPONENTS)
  set(slinky_FIND_COMPONENTS core client)
endif()

find_dependency(Threads)
find_dependency(absl)
include(${CMAKE_CURRENT_LIST_DIR}/slinky-text-targets.cmake)

foreach(slinky_component IN LISTS slinky_FIND_COMPONENTS)
  if(slinky_component STREQUAL "core")
    find_dependency(Eigen3 3.4)
    find_dependency(hwy)
  elseif(slinky_component STREQUAL "client")
    find_dependency(Protobuf)
    find_dependency(gRPC)
    find_dependency(ZLIB)
  else()
    set(slinky_FOUND FALSE)
    set(slinky_NOT_FOUND_MESSAGE "There is no component ${slinky_component}; choose core or client.")
    return()
  endif()
  include(${CMAKE_CURRENT_LIST_DIR}/slinky-${slinky_component}-targets.cmake)
  set(slinky_${slinky_component}_FOUND TRUE)
endforeach()
