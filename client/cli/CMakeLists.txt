foreach(shell bash zsh fish)
  file(READ completion/slinky.${shell} ${shell})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS completion/slinky.${shell})
endforeach()
file(CONFIGURE OUTPUT scripts.cc @ONLY CONTENT [[
#include "client/cli/completion/scripts.h"
std::string_view slinky::cli::CompletionScript(std::string_view shell) {
  return shell == "bash" ? R"sh(@bash@)sh" : shell == "zsh" ? R"sh(@zsh@)sh" : R"sh(@fish@)sh";
}
]])

# Each file in commands/ registers its own commands.
file(GLOB commands CONFIGURE_DEPENDS commands/*.cc)
slinky_program(slinky
  SOURCES command.cc csv.cc help.cc job_output.cc json.cc main.cc options.cc parser.cc
          recording_options.cc terminal.cc sweep/grid.cc sweep/table.cc ${commands}
          ${CMAKE_CURRENT_BINARY_DIR}/scripts.cc
  DEPS CLI11::CLI11 nlohmann_json::nlohmann_json slinky_calibration slinky_client slinky_export
       slinky_recording_file)
set_source_files_properties(main.cc PROPERTIES COMPILE_DEFINITIONS
  SLINKY_VERSION="${PROJECT_VERSION}")
