// What this core can multiply and add.
#ifndef SLINKY_TESTS_BENCH_ESNN_FMA_PEAK_H_
#define SLINKY_TESTS_BENCH_ESNN_FMA_PEAK_H_

namespace slinky {

// Runs independent float32 multiply-adds, in registers, on the instruction set that the kernels
// use, for some tens of microseconds. Returns the floating-point operations done.
double SpinFma();

}  // namespace slinky

#endif  // SLINKY_TESTS_BENCH_ESNN_FMA_PEAK_H_
