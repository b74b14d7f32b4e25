slinky_core_library(slinky_contact
  SOURCES box_tree.cc segments.cc solid.cc
  DEPS slinky_scenario Eigen3::Eigen)
