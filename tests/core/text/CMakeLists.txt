slinky_test(text_test SOURCES text_test.cc DEPS slinky_text)
