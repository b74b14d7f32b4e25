slinky_core_library(slinky_numerics
  SOURCES block_matrix.cc frontal.cc skyline.cc skyline_lu.cc
  DEPS slinky_base Eigen3::Eigen hwy::hwy)
# The kernels' loops over a block's rows must be unrolled, which GCC does not do at -O2.
target_compile_options(slinky_numerics PRIVATE $<$<CONFIG:Release>:-O3>)
# The rod kernels use operators on vectors, which Arm's scalable ones lack; the oldest x86 targets
# would gain them nothing over the baseline.
set(SLINKY_ROD_TARGETS "HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_SSSE3|HWY_SSE4)"
    CACHE INTERNAL "")
target_compile_definitions(slinky_numerics PRIVATE ${SLINKY_ROD_TARGETS})
