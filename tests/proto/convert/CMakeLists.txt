slinky_test(convert_test SOURCES convert_test.cc DEPS slinky_convert)
