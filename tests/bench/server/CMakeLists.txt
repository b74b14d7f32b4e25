slinky_program(server_bench
  SOURCES inference_bench.cc jobs_bench.cc
  DEPS slinky_daemon slinky_test_calls benchmark::benchmark_main)
