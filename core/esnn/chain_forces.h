// A network's elastic forces on one chain of bars, for inference and for training.
#ifndef SLINKY_CORE_ESNN_CHAIN_FORCES_H_
#define SLINKY_CORE_ESNN_CHAIN_FORCES_H_

#include <memory>
#include <span>

#include "core/chain/strain_range.h"
#include "core/esnn/network.h"

namespace slinky {

enum class Kernel {
  kSimd,       // The network in float32 on the best instruction set; all else in double.
  kReference,  // Plain double precision, many times slower.
};

struct ForceOptions {
  // Young's modulus over the one that the network was trained with.
  double modulus_ratio = 1;
  double pretension = 0;  // N.
  Kernel kernel = Kernel::kSimd;
};

// `poses` is [bar][x, y, alpha], and `forces` and the like are [bar][fx, fy, torque]. Poses that
// are not finite, or absurdly far apart, give results that are not finite. Only the constructor
// allocates. It copies the weights, in microseconds. Not
// thread-safe.
class ChainForces {
 public:
  // Requires bars >= 1, and as many weights as WeightCount says.
  ChainForces(const Network& network, int bars, const ForceOptions& options = {});
  ChainForces(ChainForces&&) noexcept;
  ChainForces& operator=(ChainForces&&) noexcept;
  ~ChainForces();

  void Forces(std::span<const double> poses, std::span<double> forces);

  // In J. For the paper's architecture, whose forces are no gradient, it is half the sum of the
  // bars' energies.
  double Energy(std::span<const double> poses);

  // The gradient of weights · forces by the poses: (∂forces/∂poses)ᵀ weights. It is exact, and
  // costs two to three force evaluations.
  void PullBack(std::span<const double> poses, std::span<const double> weights,
                std::span<double> gradient);

  // [bar i][neighbour j = i - 1, i, i + 1][3][3]: -∂force(i)/∂pose(j), and zero past the ends.
  void Stiffness(std::span<const double> poses, std::span<double> blocks);

  // The strains in `poses`. EsnnModel::RangeExcess says how far they are from training.
  StrainRange Strains(std::span<const double> poses);

  // The longest Verlet step in s that is safely stable over `range`, for bars of this mass (kg) and
  // inertia (kg·m²): the engine takes no longer one.
  static double StableStep(const Network& network, const StrainRange& range, double mass,
                           double inertia, const ForceOptions& options = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace slinky

#endif  // SLINKY_CORE_ESNN_CHAIN_FORCES_H_
