#include "core/chain/reconstruction.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/scenario/properties.h"

namespace slinky {
namespace {

// The bar at a fractional index, continued in a straight line past the ends.
Bar BarAt(std::span<const Bar> bars, double index, double pitch) {
  if (bars.size() == 1) {
    const Bar& bar = bars[0];
    return {.x = bar.x + index * pitch * std::cos(bar.alpha),
            .y = bar.y + index * pitch * std::sin(bar.alpha),
            .alpha = bar.alpha};
  }
  const size_t i = std::min(static_cast<size_t>(std::max(index, 0.0)), bars.size() - 2);
  const double share = index - static_cast<double>(i);
  return {.x = std::lerp(bars[i].x, bars[i + 1].x, share),
          .y = std::lerp(bars[i].y, bars[i + 1].y, share),
          .alpha = std::lerp(bars[i].alpha, bars[i + 1].alpha, share)};
}

// The point `height` above the bar's centre, along the bar, and `z` out of the plane.
Vec3 PointOn(const Bar& bar, double height, double z) {
  return {bar.x - height * std::sin(bar.alpha), bar.y + height * std::cos(bar.alpha), z};
}

double Hand(const Coil& coil) { return coil.left_handed ? -1 : 1; }

// A ring, and how it changes with the turn coordinate along a stretch of the tube.
class Stretch {
 public:
  // From the ring `from` at s = `start`, through the ring `to` at `length` beyond.
  Stretch(const Ring& from, const Ring& to, double start, double length) : Stretch(from, start, 0) {
    advance_ = (Eigen::Vector3d(to.position.data()) - centre_) / length;
    const Eigen::AngleAxisd turn(orientation_.conjugate() * OrientationOf(to));
    turn_ = Eigen::AngleAxisd(turn.angle() / length, turn.axis());
  }

  // A straight helix of `pitch` through `ring` at s = `start`.
  Stretch(const Ring& ring, double start, double pitch)
      : start_(start),
        centre_(ring.position.data()),
        orientation_(OrientationOf(ring)),
        advance_(orientation_ * Eigen::Vector3d(pitch, 0, 0)) {}

  // The point at `local` in the axes of the tube's cross-section at s.
  Vec3 PointAt(double s, const Eigen::Vector3d& local) const {
    const Eigen::Vector3d turned =
        Eigen::AngleAxisd((s - start_) * turn_.angle(), turn_.axis()) * local;
    const Eigen::Vector3d point = centre_ + (s - start_) * advance_ + orientation_ * turned;
    return {point.x(), point.y(), point.z()};
  }

 private:
  static Eigen::Quaterniond OrientationOf(const Ring& ring) {
    return {ring.quaternion[0], ring.quaternion[1], ring.quaternion[2], ring.quaternion[3]};
  }

  double start_;
  Eigen::Vector3d centre_;
  Eigen::Quaterniond orientation_;
  Eigen::Vector3d advance_;
  Eigen::AngleAxisd turn_ = Eigen::AngleAxisd::Identity();
};

// The stretch that leads up to ring `next`, where `next` = rings.size() is the one past the last.
Stretch StretchBefore(std::span<const Ring> rings, const Coil& coil, double turns, size_t next) {
  const auto place = [&](size_t i) { return std::min(static_cast<double>(i + 1), turns) - 0.5; };
  const size_t last = rings.size() - 1;
  if (next == 0 || next > last) {
    const size_t end = next == 0 ? 0 : last;
    const std::optional<double> pitch = coil.grip_pitches[next == 0 ? kFirstEnd : kLastEnd];
    if (pitch || last == 0) return {rings[end], place(end), pitch.value_or(coil.pitch)};
    // The ring of a part turn can be too near the one before to give a direction.
    const size_t inner = next == 0 ? 1 : last - (coil.turns && last > 1 ? 2 : 1);
    return {rings[end], rings[inner], place(end), place(inner) - place(end)};
  }
  return {rings[next - 1], rings[next], place(next - 1), place(next) - place(next - 1)};
}

}  // namespace

Coil CoilOf(const Scenario& scenario, const Frame& frame, Projection projection) {
  const Helix& helix = *scenario.helix();
  const double turns = helix.turn_count();
  Coil coil{.radius = helix.radius,
            .pitch = TurnOf(helix, scenario.section, scenario.material).pitch,
            .nodes_per_cycle = scenario.der.nodes_per_cycle,
            .projection = projection,
            .left_handed = helix.left_handed,
            .turns = helix.turns};
  for (const int end : {kFirstEnd, kLastEnd}) {
    const std::optional<Clamp>& clamp = scenario.ends[end].clamp;
    if (!frame.reactions[end] || (clamp && clamp->support == Support::kPin)) continue;
    coil.grip_pitches[end] = scenario.start.span ? *scenario.start.span / (turns - 1) : coil.pitch;
  }
  return coil;
}

void RingsOfBars(std::span<const Bar> bars, std::vector<Ring>* rings) {
  rings->resize(bars.size());
  for (size_t i = 0; i < bars.size(); ++i) {
    const Bar& bar = bars[i];
    (*rings)[i] = {.position = {bar.x, bar.y, 0},
                   .quaternion = {std::cos(bar.alpha / 2), 0, 0, std::sin(bar.alpha / 2)},
                   .velocity = {bar.vx, bar.vy, 0},
                   .angular_velocity = {0, 0, bar.omega}};
  }
}

void Reconstruct(std::span<const Ring> rings, const Coil& coil, std::vector<Vec3>* nodes) {
  nodes->clear();
  if (rings.empty()) return;
  const double turns = coil.turns.value_or(static_cast<double>(rings.size()));
  const auto edges = static_cast<size_t>(std::ceil(turns * coil.nodes_per_cycle));
  size_t next = 0;
  Stretch stretch = StretchBefore(rings, coil, turns, next);
  for (size_t node = 0; node <= edges; ++node) {
    const double s = turns * static_cast<double>(node) / static_cast<double>(edges);
    while (next < rings.size() && s > std::min(static_cast<double>(next + 1), turns) - 0.5) {
      stretch = StretchBefore(rings, coil, turns, ++next);
    }
    const double phase = 2 * std::numbers::pi * (s - std::floor(s));
    const Eigen::Vector3d outwards(0, std::cos(phase), Hand(coil) * std::sin(phase));
    nodes->push_back(stretch.PointAt(s, coil.radius * outwards));
  }
}

void RebuildWire(const Scenario& scenario, const Frame& frame, Projection projection,
                 std::vector<Vec3>* nodes) {
  const Coil coil = CoilOf(scenario, frame, projection);
  if (frame.rings.empty()) {
    Reconstruct(frame.bars, coil, nodes);
  } else {
    Reconstruct(frame.rings, coil, nodes);
  }
}

void Reconstruct(std::span<const Bar> bars, const Coil& coil, std::vector<Vec3>* nodes) {
  const size_t per_cycle = coil.nodes_per_cycle;
  nodes->resize(bars.empty() ? 0 : bars.size() * per_cycle + 1);
  for (size_t k = 0; k < per_cycle; ++k) {
    const double phase = static_cast<double>(k) / static_cast<double>(per_cycle);
    const double cosine = std::cos(2 * std::numbers::pi * phase);
    const double z = Hand(coil) * coil.radius * std::sin(2 * std::numbers::pi * phase);
    double turn = 0;
    for (size_t node = k; node < nodes->size(); node += per_cycle, ++turn) {
      if (coil.projection == Projection::kRing) {
        const Bar section = BarAt(bars, turn + phase - 0.5, coil.pitch);
        (*nodes)[node] = PointOn(section, coil.radius * cosine, z);
        continue;
      }
      const Vec3 bottom = PointOn(BarAt(bars, turn, coil.pitch), -coil.radius, z);
      const Vec3 top = PointOn(BarAt(bars, turn + (phase > 0.5), coil.pitch), coil.radius, z);
      const double share = (1 + cosine) / 2;
      (*nodes)[node] = {std::lerp(bottom[0], top[0], share), std::lerp(bottom[1], top[1], share),
                        z};
    }
  }
}

}  // namespace slinky
