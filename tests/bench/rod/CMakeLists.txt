slinky_program(rod_bench SOURCES rod_bench.cc DEPS slinky_rod slinky_test_support benchmark::benchmark_main)
