slinky_test(numerics_test SOURCES numerics_test.cc DEPS slinky_contact slinky_numerics)
