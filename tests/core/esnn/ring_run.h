// What the tests and benchmarks of the ring engine share.
#ifndef SLINKY_TESTS_CORE_ESNN_RING_RUN_H_
#define SLINKY_TESTS_CORE_ESNN_RING_RUN_H_

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "core/engine/frame.h"
#include "core/scenario/scenario.h"
#include "core/scenario/vectors.h"

namespace slinky::testing {

// A closed steel Slinky that stands on the plane y = 0, with nothing under it yet.
inline Scenario SteelSlinky(int cycles) {
  Scenario scenario;
  scenario.body = Helix{.cycles = cycles,
                        .radius = 0.034,
                        .pretension = 0.05,
                        .origin = {0, 0.0008, 0},
                        .axis = {0, 1, 0}};
  scenario.section = {.width = 0.002216, .thickness = 0.000674};
  scenario.material = {.youngs_modulus = 197.7e9, .poisson_ratio = 0.29, .density = 7850};
  return scenario;
}

// A weightless steel spring of round wire, clamped at its first end.
inline Scenario SteelSpring(int cycles, double radius, double pitch, double diameter) {
  Scenario scenario;
  scenario.body = Helix{.cycles = cycles, .radius = radius, .pitch = pitch};
  scenario.section = {.shape = Shape::kCircle, .width = diameter, .thickness = diameter};
  scenario.material = {.youngs_modulus = 207e9, .poisson_ratio = 0.3, .density = 7850};
  scenario.gravity = {};
  scenario.ends[kFirstEnd].clamp = Clamp{};
  return scenario;
}

// Its top turn is carried in an arch over the edge of eight steps, and let go after 0.4 s.
inline Scenario OnStairs(int cycles = 86) {
  Scenario scenario = SteelSlinky(cycles);
  scenario.obstacles = {
      {.shape = Stairs{.edge = {0.05, 0, 0}, .rise = 0.15, .run = 0.13, .steps = 8},
       .friction = 0.5}};
  scenario.friction = 0.3;
  scenario.damping = 0.1;
  scenario.duration = 3.7;
  scenario.frame_interval = 0.02;
  Clamp& hand = scenario.ends[kLastEnd].clamp.emplace(Clamp{.release_at = 0.4});
  for (int k = 1; k <= 20; ++k) {
    const double angle = std::numbers::pi * k / 20;
    const double height = 0.05 * (std::sin(angle) - std::pow(std::sin(angle / 2), 4));
    hand.keyframes.push_back(
        {0.02 * k, {{0.06 * (1 - std::cos(angle)), height, 0}, {0, 0, -angle}}});
  }
  return scenario;
}

// The times at which the ends, by turns, come down on one tread after another.
class Landings {
 public:
  explicit Landings(const Stairs& stairs) : stairs_(stairs) {}

  void Watch(const Frame& frame) {
    const double done = static_cast<double>(times_.size());
    const bool last_leads = times_.size() % 2 == 0;
    const Vec3& lead = (last_leads ? frame.rings.back() : frame.rings.front()).position;
    const Vec3& other = (last_leads ? frame.rings.front() : frame.rings.back()).position;
    const double level = 0.025 - (done + 1) * stairs_.rise;
    const double past_edge = lead[0] - stairs_.edge[0] - done * stairs_.run;
    if (lead[1] < level && level < other[1] && past_edge > 0 && past_edge < stairs_.run) {
      times_.push_back(frame.time);
    }
  }

  const std::vector<double>& times() const { return times_; }

 private:
  Stairs stairs_;
  std::vector<double> times_;
};

// The largest distance between the centres of like rings.
inline double RingDistance(const Frame& a, const Frame& b) {
  double distance = 0;
  for (size_t i = 0; i < a.rings.size(); ++i) {
    distance = std::max(distance, vec::Distance(a.rings[i].position, b.rings[i].position));
  }
  return distance;
}

inline Vec3 MeanCentre(const Frame& frame) {
  Vec3 sum{};
  for (const Ring& ring : frame.rings) sum = vec::Plus(sum, ring.position);
  return vec::Times(1 / static_cast<double>(frame.rings.size()), sum);
}

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_CORE_ESNN_RING_RUN_H_
