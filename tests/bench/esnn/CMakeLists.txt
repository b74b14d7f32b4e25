slinky_core_library(slinky_fma_peak SOURCES fma_peak.cc DEPS slinky_chain)
slinky_program(esnn_bench
  SOURCES esnn_bench.cc
  DEPS benchmark::benchmark slinky_esnn_samples slinky_fma_peak slinky_rod slinky_test_support)
slinky_program(ring_bench
  SOURCES ring_bench.cc
  DEPS benchmark::benchmark_main slinky_ring_exercises slinky_ring_samples slinky_rod)
