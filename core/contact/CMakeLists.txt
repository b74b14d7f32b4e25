slinky_core_library(slinky_contact
  SOURCES box_tree.cc segments.cc
  DEPS slinky_base Eigen3::Eigen)
