slinky_test(chain_test SOURCES chain_test.cc terms_test.cc DEPS slinky_esnn_kit)
slinky_test(projection_test SOURCES projection_test.cc DEPS slinky_projection slinky_reconstruction)
