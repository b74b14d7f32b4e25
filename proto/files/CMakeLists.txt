slinky_library(slinky_scenario_file
  SOURCES dimensions.cc message_reader.cc scalars.cc scenario_file.cc yaml_text.cc yaml_tree.cc
          yaml_writer.cc
  DEPS slinky_proto slinky_text absl::cleanup ${YAML_LIBRARY})

slinky_library(slinky_output_file
  SOURCES output_file.cc
  DEPS absl::status absl::statusor absl::strings)
