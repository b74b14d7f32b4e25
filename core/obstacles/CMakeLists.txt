slinky_core_library(slinky_obstacles SOURCES solid.cc DEPS slinky_scenario Eigen3::Eigen)
