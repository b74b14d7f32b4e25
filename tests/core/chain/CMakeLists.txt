slinky_test(chain_test
  SOURCES chain_test.cc implicit_contact_test.cc ring_system_test.cc terms_test.cc
  DEPS slinky_esnn_kit slinky_ring_samples)
slinky_test(projection_test SOURCES projection_test.cc DEPS slinky_projection slinky_reconstruction)
