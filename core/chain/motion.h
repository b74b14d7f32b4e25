// What moves a chain besides its own elasticity, and the kick of an explicit step.
#ifndef SLINKY_CORE_CHAIN_MOTION_H_
#define SLINKY_CORE_CHAIN_MOTION_H_

#include <cmath>
#include <cstddef>
#include <span>

#include "core/chain/columns.h"

namespace slinky::chain {

// The strains of a bond whose shear and bend lie in one plane.
struct PlainStrain {
  double stretch = 0;  // m.
  double shear = 0;    // m.
  double bend = 0;     // rad.
  double twist = 0;    // rad. Bars have none.
};

// Prescribes the motion of held degrees of freedom: a scenario's supports, or a recording.
template <class Space>
class Guide {
 public:
  virtual ~Guide() = default;

  // Overwrites the held entries with their values at `time`.
  virtual void Place(double time, typename Space::Poses* poses,
                     typename Space::Vectors* velocities) const = 0;
};

// Constant between two events of a drive.
template <class Space>
struct Forcing {
  explicit Forcing(size_t bodies) : inverse_mass(bodies), force(bodies) {}

  // Holds the body's first `count` degrees of freedom: all for a clamp, its translations for a pin.
  void Hold(size_t body, int count = Space::kDofs) {
    for (int k = 0; k < count; ++k) inverse_mass[k][body] = 0;
  }

  // 0 for a degree of freedom that is held.
  typename Space::Vectors inverse_mass;
  // Gravity and loads.
  typename Space::Vectors force;
  // Without a guide, held degrees of freedom keep their velocities.
  const Guide<Space>* guide = nullptr;
  // When it ends, in s.
  double until = 0;

  bool operator==(const Forcing&) const = default;
};

// The exact solution of dv/dt = a - damping × v over `duration`: v becomes keep × v + gain × a.
struct Kick {
  Kick(double damping, double duration)
      : keep(std::exp(-damping * duration)),
        gain(damping > 0 ? -std::expm1(-damping * duration) / damping : duration) {}

  double keep;
  double gain;  // s.
};

// Kicks the velocities that are not held with the sum of two forces.
template <int kCount>
void Accelerate(const Kick& kick, const Columns<kCount>& inverse_mass,
                const Columns<kCount>& external, const Columns<kCount>& elastic,
                Columns<kCount>* velocities);

// to = from + factor × rates. `to` may be `from`.
template <int kCount>
void AddScaled(const Columns<kCount>& from, double factor, const Columns<kCount>& rates,
               Columns<kCount>* to);

// Σ a × b, over two columns of one size.
double Dot(std::span<const double> a, std::span<const double> b);

// Σ weights × values².
template <int kCount>
double SumOfSquares(const Columns<kCount>& weights, const Columns<kCount>& values);

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_MOTION_H_
