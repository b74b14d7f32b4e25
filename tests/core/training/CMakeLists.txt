slinky_test(training_test
  SOURCES autograd_test.cc files_test.cc gradient_test.cc ring_training_test.cc trainer_test.cc
  DEPS slinky_esnn_kit slinky_recording_file slinky_ring_samples slinky_training)
set_tests_properties(training_test PROPERTIES ENVIRONMENT "OPENBLAS_NUM_THREADS=1;OMP_NUM_THREADS=1")
