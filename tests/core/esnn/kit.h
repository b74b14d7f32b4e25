// What every implementation of every architecture must pass.
#ifndef SLINKY_TESTS_CORE_ESNN_KIT_H_
#define SLINKY_TESTS_CORE_ESNN_KIT_H_

#include <cstdint>
#include <functional>
#include <vector>

#include "tests/core/esnn/samples.h"

namespace slinky::testing {

// Calls `test` once on each instruction set that is compiled in and that the processor has.
void ForEachSimdTarget(const std::function<void()>& test);

// Expects [bar][3] values to agree to `tolerance` times the largest wanted value of their own kind,
// which must not be 0.
void ExpectClose(const std::vector<double>& got, const std::vector<double>& want, double tolerance);

struct EnergyAndForces {
  double energy;
  std::vector<double> forces;
};
using ChainFunction = std::function<EnergyAndForces(const std::vector<double>& poses)>;

// Expects the energy to be invariant and the forces equivariant when a random chain is moved,
// turned, mirrored in a random line, or numbered from its other end. A bar is the same after half a
// turn, so each image has two descriptions. The bond architecture takes the one whose axes point
// along the chain, and the paper's the one that takes tops to tops.
void ExpectSymmetric(const ChainFunction& function, Architecture architecture, int bars,
                     uint32_t seed, double tolerance);

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_CORE_ESNN_KIT_H_
