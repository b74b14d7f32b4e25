slinky_core_library(slinky_rod
  SOURCES
    der_engine.cc elasticity.cc equilibrium.cc grip.cc ledger.cc moment_stiffness.cc motion.cc
    newton.cc reference.cc rod.cc stability.cc start.cc state.cc step_control.cc stepper.cc
    stress.cc system.cc terms.cc
    contact/broad_phase.cc contact/contact.cc contact/contact_list.cc
    contact/obstacle_finder.cc contact/self_finder.cc
    contact/turn_sweep.cc contact/wire_pairs.cc
    terms/contact.cc terms/elastic.cc terms/loads.cc terms/ties.cc
  DEPS slinky_contact slinky_obstacles slinky_numerics slinky_projection slinky_reconstruction slinky_scenario)
# Parsing Eigen would be half of each file's compile time.
target_precompile_headers(slinky_rod PRIVATE <Eigen/Geometry> <absl/status/statusor.h>
                          <absl/strings/str_format.h>)
target_compile_options(slinky_rod PRIVATE $<$<CONFIG:Release>:-O3>)
target_compile_definitions(slinky_rod PRIVATE ${SLINKY_ROD_TARGETS})
