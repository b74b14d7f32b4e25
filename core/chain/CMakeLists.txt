
slinky_core_library(slinky_projection SOURCES projection.cc DEPS Eigen3::Eigen)
slinky_core_library(slinky_reconstruction SOURCES reconstruction.cc DEPS slinky_scenario)
target_link_libraries(slinky_reconstruction PRIVATE Eigen3::Eigen)
slinky_core_library(slinky_chain
  SOURCES adaptive_stepper.cc bars.cc bonds.cc chain.cc crossing.cc dormand_prince.cc
          dormand_prince_adjoint.cc elastic_rings.cc ring_bonds.cc verlet_adjoint.cc
          elastic_chain.cc model.cc motion.cc stable_step.cc state.cc statics.cc step_control.cc
          supports.cc terms.cc tip_barrier.cc tip_contact.cc verlet_stepper.cc
  DEPS slinky_scenario hwy::hwy)
target_link_libraries(slinky_chain PRIVATE Eigen3::Eigen)
# Kernels keep vectors in arrays, which those of no fixed length do not allow.
target_compile_definitions(slinky_chain PUBLIC
  "HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
