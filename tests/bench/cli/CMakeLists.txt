slinky_program(cli_bench SOURCES cli_bench.cc DEPS benchmark::benchmark slinky_test_server)
add_dependencies(cli_bench slinky)
