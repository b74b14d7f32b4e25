slinky_core_library(slinky_calibration
  SOURCES calibration.cc least_squares.cc observables.cc tracks.cc
  DEPS Eigen3::Eigen slinky_scenario slinky_text)
