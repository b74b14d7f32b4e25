slinky_core_library(slinky_recording_file SOURCES recording_file.cc DEPS slinky_text)

# What a server needs to check and import; it stays free of LibTorch.
find_package(ZLIB REQUIRED)
slinky_core_library(slinky_training_input
  SOURCES demonstration.cc import.cc pickle.cc recipe.cc ring_recording.cc simulation.cc state_dict.cc
  DEPS slinky_esnn slinky_rod ZLIB::ZLIB)
target_link_libraries(slinky_training_input PRIVATE Eigen3::Eigen)

# LibTorch's own CMake package brings a dozen others and its macros; two libraries are all we need.
find_library(SLINKY_TORCH_CPU torch_cpu REQUIRED)
find_library(SLINKY_TORCH_C10 c10 REQUIRED)
slinky_core_library(slinky_torch SOURCES torch_network.cc torch_script.cc DEPS slinky_esnn)
target_link_libraries(slinky_torch PRIVATE ${SLINKY_TORCH_CPU} ${SLINKY_TORCH_C10})
# Its time goes to LibTorch, whose inline functions are slow to optimize.
target_compile_options(slinky_torch PRIVATE -O0)

slinky_core_library(slinky_training
  SOURCES losses.cc paper_adjoint.cc paper_adjoint_kernel.cc replay.cc rollout.cc
          static_bonds.cc static_loss.cc trainable_forces.cc trainer.cc universal_trainer.cc
  DEPS slinky_torch slinky_training_input Eigen3::Eigen)
