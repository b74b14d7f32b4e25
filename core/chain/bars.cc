#include "core/chain/bars.h"

#include <cmath>

namespace slinky::chain {

void Bars::Lay(size_t body, const PlainStrain& strain, Poses* poses) {
  Poses& p = *poses;
  if (body == 0) {
    p[kX][0] = p[kY][0] = p[kAlpha][0] = 0;
    return;
  }
  const double angle = p[kAlpha][body - 1] + strain.bend / 2;
  p[kX][body] = p[kX][body - 1] + std::cos(angle) * strain.stretch - std::sin(angle) * strain.shear;
  p[kY][body] = p[kY][body - 1] + std::sin(angle) * strain.stretch + std::cos(angle) * strain.shear;
  p[kAlpha][body] = p[kAlpha][body - 1] + strain.bend;
}

std::array<double, 9> Bars::OwnAxes(const Poses& poses, size_t body) {
  const double cosine = std::cos(poses[kAlpha][body]), sine = std::sin(poses[kAlpha][body]);
  return {cosine, sine, 0, -sine, cosine, 0, 0, 0, 1};
}

}  // namespace slinky::chain
