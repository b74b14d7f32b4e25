slinky_core_library(slinky_calibration
  SOURCES calibration.cc film.cc least_squares.cc observables.cc problem.cc tracks.cc
  DEPS Eigen3::Eigen slinky_scenario slinky_text)
