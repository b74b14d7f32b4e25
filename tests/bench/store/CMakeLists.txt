slinky_program(store_bench
  SOURCES store_bench.cc
  DEPS benchmark::benchmark_main slinky_store slinky_test_nats)
