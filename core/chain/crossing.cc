#include "core/chain/crossing.h"

#include <algorithm>
#include <cmath>

namespace slinky {

std::optional<std::array<size_t, 2>> FindCrossing(const Triples& poses, double radius,
                                                  Columns<2>* axes) {
  const size_t bars = poses.size();
  const double *x = poses[kX], *y = poses[kY], *alpha = poses[kAlpha];
  double *cosine = (*axes)[kX], *sine = (*axes)[kY];
  // No point of a bar is farther than this from its like on the next bar.
  double stride = 0;
  for (size_t i = 0; i < bars; ++i) {
    cosine[i] = std::cos(alpha[i]);
    sine[i] = std::sin(alpha[i]);
    if (i == 0) continue;
    const double dx = x[i] - x[i - 1], dy = y[i] - y[i - 1];
    stride =
        std::max(stride, std::sqrt(dx * dx + dy * dy) + radius * std::abs(alpha[i] - alpha[i - 1]));
  }
  if (!(stride > 0)) return std::nullopt;

  for (size_t i = 0; i < bars; ++i) {
    for (size_t j = i + 3; j < bars;) {
      const double dx = x[j] - x[i], dy = y[j] - y[i];
      const double tilt = radius * std::abs(cosine[i] * sine[j] - sine[i] * cosine[j]);
      // How far each bar keeps from the line through the other.
      const double off_i = std::abs(cosine[i] * dx + sine[i] * dy) - tilt;
      const double off_j = std::abs(cosine[j] * dx + sine[j] * dy) - tilt;
      if (off_i < 0 && off_j < 0) return std::array{i, j};
      const double clearance = std::max({off_i, off_j, std::sqrt(dx * dx + dy * dy) - 2 * radius});
      j += 1 + static_cast<size_t>(std::min(clearance / stride, static_cast<double>(bars)));
    }
  }
  return std::nullopt;
}

}  // namespace slinky
