slinky_core_library(slinky_factory SOURCES factory.cc DEPS slinky_esnn slinky_rod)
