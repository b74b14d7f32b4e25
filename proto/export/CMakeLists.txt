set(node_modules ${PROJECT_SOURCE_DIR}/client/web/node_modules)
find_program(SLINKY_NODE node REQUIRED)
add_custom_command(OUTPUT foxglove_schema.cc
  COMMAND ${CMAKE_COMMAND} -E env NODE_PATH=${node_modules}
          ${SLINKY_NODE} ${CMAKE_CURRENT_SOURCE_DIR}/foxglove_schema.cjs
          $<TARGET_FILE:protobuf::protoc> foxglove_schema.cc
  DEPENDS foxglove_schema.cjs ${node_modules}/../package-lock.json slinky_npm
  COMMENT "Generating Foxglove's scene schema" VERBATIM)

slinky_library(slinky_formats
  SOURCES csv.cc exporter.cc foxglove.cc foxglove_schema.cc geometry.cc glb.cc glb_scene.cc
          key_tracks.cc mcap.cc mcap_file.cc npz.cc planarity.cc pvd.cc scenery.cc skeleton.cc svg.cc
          tube.cc wire.cc
  DEPS slinky_convert slinky_output_file slinky_scenario_file ZLIB::ZLIB zstd)
target_link_libraries(slinky_formats
  PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen> $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
