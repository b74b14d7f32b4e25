slinky_library(slinky_scenario_file
  SOURCES scenario/dimensions.cc scenario/message_reader.cc scenario/scalars.cc
          scenario/yaml_tree.cc scenario/yaml_writer.cc scenario_file.cc
  DEPS slinky_proto slinky_text yaml-cpp)

slinky_library(slinky_client
  SOURCES client.cc connection.cc output_file.cc private_server.cc session.cc
  DEPS slinky_proto slinky_scenario_file slinky_text)

slinky_library(slinky_export
  SOURCES export/csv.cc export/exporter.cc export/glb.cc export/mcap.cc export/npz.cc
          export/pvd.cc export/svg.cc export/wire.cc
  DEPS slinky_client ZLIB::ZLIB)
target_link_libraries(slinky_export PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen>)
