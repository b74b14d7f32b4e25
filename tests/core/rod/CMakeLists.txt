slinky_test(rod_test
  SOURCES contact_test.cc derivatives_test.cc dynamics_test.cc run.cc state_test.cc statics_test.cc
          terms_test.cc
  DEPS slinky_rod)
