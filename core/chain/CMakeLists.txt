
slinky_core_library(slinky_projection SOURCES projection.cc DEPS Eigen3::Eigen)
