#include "core/training/static_loss.h"

#include <Eigen/Core>
#include <Eigen/LU>
#include <cmath>
#include <numbers>

namespace slinky::training {
namespace {

using Vector6 = Eigen::Vector<double, 6>;
using Matrix6 = Eigen::Matrix<double, 6, 6, Eigen::RowMajor>;
using chain::ring::kStretch, chain::ring::kTwist;

// A bend moves all that lies beyond it. It counts as the offset that it makes so many radii away.
constexpr double kBendLever = 3;
// In radii. Errors in smaller strains count as shares of this, so that rounding has no say.
constexpr double kLeastStrain = 0.05;
// The loss is quadratic below this error and linear above, so that the few coils that have buckled
// or folded do not decide the fit.
constexpr double kKnee = 0.01;

// The inverse of the closed form's stiffness at the bond's strains, without the part due to stress.
Matrix6 ComplianceOf(const StaticBond& bond) {
  const std::array<double, 4> scales = bond.coil.Scales();
  const double length = bond.coil.Length();
  const double stretch = bond.coil.pitch + bond.strains[kStretch];
  const double sine = stretch / length, cosine = std::sqrt(1 - sine * sine);
  const double rate = (2 * std::numbers::pi + bond.strains[kTwist]) / length;
  const Eigen::Matrix2d jacobian{{scales[0] * rate, scales[0] * sine},
                                 {-scales[1] * rate * sine / cosine, scales[1] * cosine}};
  const double bend = 1 / (scales[3] * scales[3]);
  // A shear force also bends the coil between two rings, as it does a beam of length ξ.
  const double shear = 1 / (scales[2] * scales[2]) + bend * stretch * stretch / 12;
  Matrix6 compliance = Vector6(0, shear, shear, 0, bend, bend).asDiagonal();
  const std::array<int, 2> axial = {kStretch, kTwist};
  compliance(axial, axial) = (jacobian.transpose() * jacobian).inverse().eval();
  return compliance;
}

}  // namespace

StaticBatch::StaticBatch(std::span<const StaticBond> bonds)
    : kind_(bonds.front().kind),
      strains_(bonds.size()),
      stresses_(bonds.size()),
      coils_((bonds.size() - 1) / chain::kMaxLanes + 1, esnn::CoilTile::Of({})),
      compliances_(bonds.size()) {
  for (size_t i = 0; i < bonds.size(); ++i) {
    const StaticBond& bond = bonds[i];
    for (int k = 0; k < 6; ++k) {
      strains_[k][i] = bond.strains[k];
      stresses_[k][i] = bond.stresses[k];
    }
    coils_[i / chain::kMaxLanes].Set(i % chain::kMaxLanes, bond.coil, bond.grip_pitch);
    // Flat wire hardly shears or twists, yet its forces depend on both. They count as a stretch
    // that stores about as much energy.
    const double in_plane = std::sqrt(bond.coil.in_plane);
    const Vector6 levers(1, in_plane, in_plane, in_plane, kBendLever, kBendLever);
    const double size = levers.cwiseProduct(Vector6(bond.strains.data())).norm() + kLeastStrain;
    Matrix6::Map(compliances_[i].data()) = (levers / size).asDiagonal() * ComplianceOf(bond);
  }
}

double StaticBatch::Error(const Network& network, std::span<double> gradient) const {
  const size_t count = strains_.size();
  const esnn::RingUnits units;
  const esnn::BondBatch batch = {strains_, count, coils_, units};
  esnn::RingKernel kernel(network, kind_);
  chain::Sixes stresses(count), by_stresses(count);
  chain::Columns<1> energies(count);
  kernel.Stress(batch, &stresses, &energies);
  double sum = 0;
  for (size_t i = 0; i < count; ++i) {
    Vector6 miss;
    for (int k = 0; k < 6; ++k) miss[k] = stresses[k][i] - stresses_[k][i];
    const auto compliance = Matrix6::Map(compliances_[i].data());
    const Vector6 error = compliance * miss;
    sum += error.norm();
    const Vector6 by_miss =
        compliance.transpose() * error /
        (std::sqrt(error.squaredNorm() + kKnee * kKnee) * static_cast<double>(count));
    for (int k = 0; k < 6; ++k) by_stresses[k][i] = by_miss[k];
  }
  if (!gradient.empty()) {
    kernel.StressRates(batch, by_stresses, &stresses, /*learn=*/true);
    kernel.AddWeightGradient(gradient);
  }
  return sum / static_cast<double>(count);
}

}  // namespace slinky::training
