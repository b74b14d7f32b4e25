slinky_library(slinky_formats
  SOURCES csv.cc exporter.cc glb.cc mcap.cc npz.cc pvd.cc svg.cc wire.cc
  DEPS slinky_output_file slinky_scenario_file ZLIB::ZLIB)
target_link_libraries(slinky_formats PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen>)
