
slinky_core_library(slinky_projection SOURCES projection.cc DEPS Eigen3::Eigen)
target_compile_options(slinky_projection PRIVATE $<$<CONFIG:Release>:-O3>)
slinky_core_library(slinky_reconstruction SOURCES reconstruction.cc DEPS slinky_scenario)
target_link_libraries(slinky_reconstruction PRIVATE Eigen3::Eigen)
slinky_core_library(slinky_chain
  SOURCES adaptive_stepper.cc bars.cc bonds.cc chain.cc contact_laws.cc contact_set.cc crossing.cc
          cyclic_reduction.cc dormand_prince.cc dormand_prince_adjoint.cc elastic_chain.cc
          elastic_rings.cc ledger.cc model.cc motion.cc point_contacts.cc point_packs.cc
          relaxation.cc rim_contacts.cc rim_packs.cc ring_adjoint.cc ring_barrier.cc ring_bonds.cc
          ring_contact.cc ring_motion.cc ring_profile.cc ring_search.cc ring_system.cc rings.cc
          skyline.cc stable_step.cc state.cc statics.cc step_control.cc supports.cc terms.cc
          tip_barrier.cc tip_contact.cc tips.cc verlet_adjoint.cc verlet_stepper.cc wire_loads.cc
  DEPS slinky_contact slinky_obstacles slinky_scenario hwy::hwy)
# Their short loops must be unrolled for the blocks to stay in registers.
set_source_files_properties(chain.cc elastic_chain.cc ledger.cc point_contacts.cc rim_contacts.cc
  ring_profile.cc ring_search.cc ring_system.cc skyline.cc stable_step.cc statics.cc
  PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
# Kernels keep vectors in arrays, which those of no fixed length do not allow.
target_compile_definitions(slinky_chain PUBLIC
  "HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
