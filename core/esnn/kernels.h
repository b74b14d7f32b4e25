// The networks as elastic laws for a chain.
#ifndef SLINKY_CORE_ESNN_KERNELS_H_
#define SLINKY_CORE_ESNN_KERNELS_H_

#include <array>
#include <memory>

#include "core/chain/elasticity.h"
#include "core/esnn/network.h"

namespace slinky::esnn {

using chain::Elasticity;
using chain::Sides;
using chain::Stresses;
using chain::Triples;

using chain::Elasticity;
using chain::Sides;
using chain::Stresses;
using chain::Triples;

// Each copies what it needs of `network`, and multiplies its energy by `modulus_ratio`.

// In float32, on the best instruction set that the processor has.
std::unique_ptr<Elasticity> MakeBondKernel(const Network& network, double modulus_ratio);
std::unique_ptr<Elasticity> MakePaperKernel(const Network& network, double modulus_ratio);

inline std::unique_ptr<Elasticity> MakeKernel(const Network& network, double modulus_ratio) {
  return network.architecture == Architecture::kBond ? MakeBondKernel(network, modulus_ratio)
                                                     : MakePaperKernel(network, modulus_ratio);
}

// Either architecture in plain double precision: what the kernels are tested against.
std::unique_ptr<Elasticity> MakeReference(const Network& network, double modulus_ratio);

// The paper's four copies of a triplet: z, Rx z, Ry z and Rx Ry z. Input k of a copy is
// sign[k] × z[source[k]].
struct Mirror {
  std::array<int, 6> source;
  std::array<float, 6> sign;
};
inline constexpr std::array<Mirror, 4> kMirrors = {{
    {{0, 1, 2, 3, 4, 5}, {1, 1, 1, 1, 1, 1}},
    {{0, 1, 2, 3, 4, 5}, {-1, 1, -1, -1, 1, -1}},
    {{3, 4, 5, 0, 1, 2}, {1, -1, 1, 1, -1, 1}},
    {{3, 4, 5, 0, 1, 2}, {-1, -1, -1, -1, -1, -1}},
}};

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_KERNELS_H_
