slinky_program(live_bench
  SOURCES live_bench.cc
  DEPS slinky_live slinky_scenario_file slinky_test_calls benchmark::benchmark_main)
add_dependencies(live_bench slinky_python)
