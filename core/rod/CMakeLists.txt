slinky_core_library(slinky_rod
  SOURCES
    broad_phase.cc der_engine.cc elasticity.cc equilibrium.cc grip.cc moment_stiffness.cc motion.cc
    newton.cc reference.cc rod.cc state.cc stepper.cc terms.cc
    terms/edge_contact.cc terms/elastic.cc terms/loads.cc terms/stack_contact.cc
  DEPS slinky_contact slinky_numerics slinky_projection slinky_scenario)
target_compile_definitions(slinky_rod PRIVATE ${SLINKY_ROD_TARGETS})
