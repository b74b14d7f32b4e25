slinky_program(training_bench
  SOURCES training_bench.cc
  DEPS benchmark::benchmark slinky_esnn_samples slinky_test_support slinky_text slinky_training)
