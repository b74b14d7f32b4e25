slinky_core_library(slinky_esnn_samples SOURCES samples.cc DEPS slinky_esnn)
slinky_test_library(slinky_esnn_kit SOURCES kit.cc DEPS slinky_esnn_samples)
slinky_test(esnn_test
  SOURCES contact_test.cc engine_test.cc forces_test.cc model_test.cc
  DEPS slinky_esnn_kit slinky_rod)
slinky_core_library(slinky_ring_samples SOURCES ring_samples.cc DEPS slinky_esnn_samples Eigen3::Eigen)
slinky_test(ring_energy_test SOURCES ring_energy_test.cc DEPS slinky_esnn_kit slinky_ring_samples)
slinky_test(ring_engine_test SOURCES ring_engine_test.cc ring_world_test.cc DEPS slinky_esnn)
slinky_test(ring_rollout_test SOURCES ring_rollout_test.cc DEPS slinky_ring_samples)
slinky_core_library(slinky_ring_exercises SOURCES ring_exercises.cc DEPS slinky_esnn slinky_test_support)
slinky_test(universal_test SOURCES universal_test.cc DEPS slinky_ring_exercises slinky_rod)
