# Each file in commands/ registers its own commands.
file(GLOB commands CONFIGURE_DEPENDS commands/*.cc)
slinky_program(slinky
  SOURCES command.cc help.cc job_output.cc main.cc options.cc parser.cc recording_options.cc
          terminal.cc sweep/grid.cc sweep/table.cc ${commands}
  DEPS CLI11::CLI11 slinky_client slinky_export slinky_recording_file)
set_source_files_properties(main.cc PROPERTIES COMPILE_DEFINITIONS
  SLINKY_VERSION="${PROJECT_VERSION}")
