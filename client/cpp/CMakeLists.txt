slinky_library(slinky_client
  SOURCES batch.cc client.cc connection.cc private_server.cc rollout.cc session.cc
  DEPS slinky_convert slinky_output_file slinky_scenario_file slinky_text)

# The client with the file formats, as find_package offers it.
add_library(slinky_export INTERFACE)
target_link_libraries(slinky_export INTERFACE slinky_client slinky_formats)
