// What moves a chain besides its own elasticity, and the kick of an explicit step.
#ifndef SLINKY_CORE_CHAIN_MOTION_H_
#define SLINKY_CORE_CHAIN_MOTION_H_

#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <span>
#include <vector>

#include "core/chain/columns.h"
#include "core/scenario/drive.h"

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

// The exact solution of dv/dt = a - damping × v over `duration`: v becomes keep × v + gain × a.
struct Kick {
  Kick(double damping, double duration)
      : keep(damping > 0 ? std::exp(-damping * duration) : 1),
        gain(damping > 0 ? -std::expm1(-damping * duration) / damping : duration) {}

  double keep;
  double gain;  // s.
};

// Kicks the velocities that are not held with the sum of two forces. `external` may be null, and
// `to` may be `from`.
template <int kCount>
void Accelerate(const Kick& kick, const Columns<kCount>& inverse_mass,
                const Columns<kCount>* external, const Columns<kCount>& elastic,
                const Columns<kCount>& from, Columns<kCount>* to);

// to = from + factor × rates. `to` may be `from`.
template <int kCount>
void AddScaled(const Columns<kCount>& from, double factor, const Columns<kCount>& rates,
               Columns<kCount>* to);

// A body whose centre can move only along a unit vector.
struct Slide {
  bool operator==(const Slide&) const = default;

  size_t body;
  Vec3 axis;
};

// Constant between two events of a drive.
template <class Space>
struct Forcing {
  using Vectors = typename Space::Vectors;
  using Body = std::array<double, Space::kDofs>;

  explicit Forcing(size_t bodies) : inverse_mass(bodies), force(bodies) {}

  // Holds the body's first `count` degrees of freedom: all for a clamp, its translations for a pin.
  void Hold(size_t body, int count = Space::kDofs) {
    for (int k = 0; k < count; ++k) inverse_mass[k][body] = 0;
  }

  // The part of one body's motion or force that no support takes.
  Body FreePart(size_t body, Body vector) const {
    for (int k = 0; k < Space::kDofs; ++k) vector[k] = inverse_mass[k][body] > 0 ? vector[k] : 0;
    for (const Slide& slide : slides) {
      if (slide.body != body) continue;
      double along = 0;
      for (int k = 0; k < Space::kTranslations; ++k) along += slide.axis[k] * vector[k];
      for (int k = 0; k < Space::kTranslations; ++k) vector[k] = along * slide.axis[k];
    }
    return vector;
  }
  void KeepFreePart(Vectors* vectors) const {
    for (size_t i = 0; i < vectors->size(); ++i) vectors->SetRow(i, FreePart(i, vectors->Row(i)));
  }

  // Kicks what is free with `force` and the `internal` forces.
  void Accelerate(const Kick& kick, const Vectors& internal, Vectors* velocities) const {
    Accelerate(kick, internal, *velocities, velocities);
  }
  void Accelerate(const Kick& kick, const Vectors& internal, const Vectors& from,
                  Vectors* to) const {
    KickFreePart(kick, &force, internal, from, to);
  }
  // Adds gain × inverse mass × forces to what is free.
  void Push(double gain, const Vectors& forces, Vectors* velocities) const {
    Push(gain, forces, *velocities, velocities);
  }
  void Push(double gain, const Vectors& forces, const Vectors& from, Vectors* to) const {
    KickFreePart(Kick(0, gain), nullptr, forces, from, to);
  }

  // Whether the bodies obey the same equations.
  bool operator==(const Forcing& other) const {
    return until == other.until && inverse_mass == other.inverse_mass && force == other.force;
  }

  // 0 for a degree of freedom that is held.
  Vectors inverse_mass;
  // One for each end at most.
  std::vector<Slide> slides;
  // Gravity and loads, and the bodies that have loads.
  Vectors force;
  std::vector<size_t> loaded;
  // Without a guide, held degrees of freedom keep their velocities.
  const Guide<Space>* guide = nullptr;
  // What moves the obstacles. Without it they stay where they start.
  const Drive* drive = nullptr;
  // The longest step that follows the guide closely enough, and when the forcing ends, in s.
  double longest_step = std::numeric_limits<double>::infinity();
  double until = 0;

 private:
  void KickFreePart(const Kick& kick, const Vectors* external, const Vectors& internal,
                    const Vectors& from, Vectors* velocities) const {
    std::array<Body, 2> before;
    for (size_t n = 0; n < slides.size(); ++n) before[n] = from.Row(slides[n].body);
    chain::Accelerate(kick, inverse_mass, external, internal, from, velocities);
    for (size_t n = 0; n < slides.size(); ++n) {
      Body change = velocities->Row(slides[n].body);
      for (int k = 0; k < Space::kDofs; ++k) change[k] -= before[n][k];
      change = FreePart(slides[n].body, change);
      for (int k = 0; k < Space::kDofs; ++k)
        (*velocities)[k][slides[n].body] = before[n][k] + change[k];
    }
  }
};

// Σ a × b, over two columns of one size.
double Dot(std::span<const double> a, std::span<const double> b);

// Σ weights × a × b over all columns. `weights` may be null.
template <int kCount>
double Dot(const Columns<kCount>* weights, const Columns<kCount>& a, const Columns<kCount>& b);

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_MOTION_H_
