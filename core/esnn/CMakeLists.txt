slinky_core_library(slinky_esnn
  SOURCES bar_engine.cc bond_kernel.cc chain_engine.cc chain_forces.cc esnn_engine.cc fit.cc model.cc network.cc packed.cc
          paper_kernel.cc reference.cc 
          ring_engine.cc ring_forces.cc warnings.cc
          ring_fit.cc ring_kernel.cc ring_law.cc ring_network.cc ring_reference.cc
          ring_rollout.cc ring_slopes.cc ring_sweep.cc
  DEPS slinky_chain slinky_projection slinky_reconstruction slinky_text)
# The kernels' sums stay in registers only if their short loops are unrolled.
set_source_files_properties(bond_kernel.cc paper_kernel.cc ring_kernel.cc PROPERTIES
  COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
