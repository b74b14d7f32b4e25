slinky_test(rod_test
  SOURCES contact_test.cc derivatives_test.cc dynamics_test.cc run.cc state_test.cc statics_test.cc
          bodies_test.cc friction_test.cc obstacles_test.cc stability_test.cc steps_test.cc terms_test.cc turn_sweep_test.cc
  DEPS slinky_rod)
