slinky_library(slinky_scenario_file
  SOURCES scenario/dimensions.cc scenario/message_reader.cc scenario/scalars.cc
          scenario/yaml_tree.cc scenario/yaml_writer.cc scenario_file.cc
  DEPS slinky_proto slinky_text yaml-cpp)

slinky_library(slinky_client
  SOURCES client.cc connection.cc output_file.cc private_server.cc session.cc
  DEPS slinky_proto slinky_scenario_file slinky_text)
