slinky_test(chain_test SOURCES chain_test.cc terms_test.cc DEPS slinky_esnn_kit slinky_projection)
