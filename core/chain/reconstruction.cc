#include "core/chain/reconstruction.h"

#include <algorithm>
#include <cmath>
#include <numbers>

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

}  // namespace

void Reconstruct(std::span<const Bar> bars, const Coil& coil, std::vector<Vec3>* nodes) {
  const size_t per_cycle = coil.nodes_per_cycle;
  nodes->resize(bars.empty() ? 0 : bars.size() * per_cycle + 1);
  for (size_t k = 0; k < per_cycle; ++k) {
    const double phase = static_cast<double>(k) / static_cast<double>(per_cycle);
    const double cosine = std::cos(2 * std::numbers::pi * phase);
    const double z = coil.radius * std::sin(2 * std::numbers::pi * phase);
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
