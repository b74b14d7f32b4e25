# libFuzzer targets, which `./run fuzz` builds and runs. Clang compiles only the harness and the
# code under test; the rest comes from the ordinary build.
#
#   slinky_fuzzer(NAME FILES sources to instrument... DEPS libraries for the rest... SEEDS globs...)
set(SLINKY_CLANG clang++ CACHE STRING "The compiler for fuzzers")
add_custom_target(fuzzers)

function(slinky_fuzzer name)
  cmake_parse_arguments(ARG "" "" "FILES;DEPS;SEEDS" ${ARGN})
  set(sanitizers address,undefined)
  list(TRANSFORM ARG_FILES PREPEND ${PROJECT_SOURCE_DIR}/)
  foreach(source IN LISTS ARG_FILES ITEMS ${CMAKE_CURRENT_SOURCE_DIR}/${name}_fuzz.cc)
    cmake_path(RELATIVE_PATH source BASE_DIRECTORY ${PROJECT_SOURCE_DIR} OUTPUT_VARIABLE relative)
    string(MAKE_C_IDENTIFIER ${name}/${relative} stem)
    add_custom_command(OUTPUT ${stem}.o DEPFILE ${stem}.d DEPENDS ${source} ${ARG_DEPS} VERBATIM
      COMMAND ${CMAKE_CXX_COMPILER_LAUNCHER} ${SLINKY_CLANG} -std=c++20 -O1 -DNDEBUG -gline-tables-only
              -fsanitize=fuzzer-no-link,${sanitizers} -fno-sanitize-recover=all
              -I${PROJECT_SOURCE_DIR} -isystem ${PROJECT_BINARY_DIR}/generated
              -MD -MF ${stem}.d -c ${source} -o ${stem}.o)
    list(APPEND objects ${stem}.o)
  endforeach()

  # CMake works out the libraries, and link.sh hands its link line to Clang.
  add_executable(${name}_fuzz EXCLUDE_FROM_ALL ${objects})
  target_link_libraries(${name}_fuzz PRIVATE ${ARG_DEPS})
  target_link_options(${name}_fuzz PRIVATE -fsanitize=fuzzer,${sanitizers})
  set_target_properties(${name}_fuzz PROPERTIES LINKER_LANGUAGE CXX
    CXX_LINKER_LAUNCHER "${CMAKE_CURRENT_SOURCE_DIR}/link.sh;${SLINKY_CLANG}"
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/fuzz)
  add_dependencies(fuzzers ${name}_fuzz)

  list(TRANSFORM ARG_SEEDS PREPEND ${PROJECT_SOURCE_DIR}/)
  file(GLOB seeds ${ARG_SEEDS})
  file(COPY ${seeds} DESTINATION ${PROJECT_BINARY_DIR}/fuzz/${name}_corpus)
endfunction()

slinky_fuzzer(scenario
  FILES proto/files/message_reader.cc proto/files/scalars.cc
        proto/files/yaml_text.cc proto/files/yaml_tree.cc
        core/scenario/properties.cc core/scenario/validate.cc
        core/text/decode.cc core/text/number.cc core/text/units.cc proto/convert/scenario.cc
  DEPS slinky_convert slinky_scenario_file
  SEEDS examples/*.yaml)

slinky_fuzzer(model
  FILES core/base/seal.cc core/esnn/model.cc core/esnn/network.cc
  DEPS slinky_esnn
  SEEDS server/models/bundled/slinky.* server/models/bundled/universal.*)

slinky_fuzzer(state_dict
  FILES core/training/import.cc core/training/pickle.cc core/training/state_dict.cc
  DEPS slinky_training_input
  SEEDS tests/fuzz/seeds/*.pt)

slinky_fuzzer(table
  FILES core/text/decode.cc core/text/number.cc core/text/table.cc core/text/units.cc
  DEPS slinky_text
  SEEDS tests/fuzz/seeds/*.csv)

slinky_fuzzer(http_body
  FILES proto/files/message_reader.cc proto/files/scalars.cc proto/files/yaml_text.cc
        proto/files/yaml_tree.cc server/http/infer_request.cc
  DEPS slinky_open_inference_proto slinky_scenario_file
  SEEDS tests/fuzz/seeds/*.json)
