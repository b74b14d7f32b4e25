find_program(SLINKY_NODE node REQUIRED)
find_program(SLINKY_NPM npm REQUIRED)
set(SLINKY_NODE_MODULES ${CMAKE_CURRENT_SOURCE_DIR}/node_modules CACHE INTERNAL "")

set(installed ${SLINKY_NODE_MODULES}/.lock.sha256)
add_custom_command(OUTPUT ${installed}
  COMMAND ${CMAKE_COMMAND} -DNPM=${SLINKY_NPM} -P ${CMAKE_CURRENT_SOURCE_DIR}/install.cmake
  DEPENDS package-lock.json
  COMMENT "Checking the npm packages" VERBATIM)
add_custom_target(slinky_npm ALL DEPENDS ${installed})

# Registers a node:test script with CTest. It can require() this folder's packages, and finds the
# built programs in $SLINKY_BIN.
function(slinky_node_test name script)
  add_test(NAME ${name} COMMAND ${SLINKY_NODE} ${CMAKE_CURRENT_SOURCE_DIR}/${script})
  set_tests_properties(${name} PROPERTIES TIMEOUT 900 ENVIRONMENT
    "NODE_PATH=${SLINKY_NODE_MODULES};SLINKY_BIN=${PROJECT_BINARY_DIR}/bin")
endfunction()

# The dashboard is compiled in, so that slinkyd needs no file beside it.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*)
set(fields ${PROJECT_BINARY_DIR}/generated/scenario_fields.json)
add_custom_command(OUTPUT dashboard.cc
  COMMAND ${SLINKY_NODE} ${CMAKE_CURRENT_SOURCE_DIR}/bundle.js dashboard.cc ${fields}
  DEPENDS bundle.js package-lock.json tsconfig.json ${fields} ${sources}
  COMMENT "Bundling the dashboard" VERBATIM)
add_library(slinky_dashboard STATIC dashboard.cc)
target_include_directories(slinky_dashboard PRIVATE ${PROJECT_SOURCE_DIR})
add_dependencies(slinky_dashboard slinky_field_table slinky_npm)
