#include "core/rod/reference.h"

#include <cmath>
#include <numbers>

#include "core/rod/frames.h"

namespace slinky::rod {

RodShape ReferenceMove(const RodShape& from, const Dofs& step) {
  RodShape to = from;
  to.dofs += step;
  for (int i = 0; i + 1 < to.nodes; ++i) {
    const Eigen::Vector3d edge = to.position(i + 1) - to.position(i);
    const Eigen::Vector3d tangent = edge.normalized();
    const Eigen::Vector3d width = Eigen::AngleAxisd(step(3, i), tangent) *
                                  Transport(from.widths.row(i), from.tangents.row(i), tangent);
    to.lengths[i] = edge.norm();
    to.tangents.row(i) = tangent;
    to.widths.row(i) = width;
    to.normals.row(i) = tangent.cross(width);
  }
  return to;
}

double ReferenceEnergy(const RodModel& model, const RodShape& shape) {
  double energy = 0;
  for (int i = 0; i + 1 < model.nodes; ++i) {
    energy +=
        model.stretch_stiffness[i] * std::pow(shape.lengths[i] - model.rest_lengths[i], 2) / 2;
  }
  for (int i = 1; i + 1 < model.nodes; ++i) {
    Eigen::Vector3d strain = VertexStrains(shape, i) - model.rest_strains.row(i).transpose();
    strain.z() = std::remainder(strain.z(), 2 * std::numbers::pi);
    energy += model.strain_stiffness.row(i).dot(strain.cwiseAbs2()) / 2;
  }
  return energy;
}

}  // namespace slinky::rod
