#include "core/chain/ring_adjoint.h"

#include <cmath>

#include "core/chain/ring_frames.h"

namespace slinky::chain {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;
using Vector6 = Eigen::Vector<double, 6>;

// The strains that the barrier's three rows stand for.
constexpr int kRows[] = {ring::kStretch, ring::kBendY, ring::kBendZ};

// Of the reach. The barrier is as good as rigid there.
constexpr double kLeastLedGap = 0.01;

// A rotation vector r of the angle θ, with the coefficients of Rodrigues's formula.
struct Rotation {
  explicit Rotation(const Vector3d& vector) : r(vector) {
    // Up to this θ², the series reach 1e-11. Most steps turn a ring by far less.
    constexpr double kSmall = 1e-2;
    const double x = r.squaredNorm();
    if (x < kSmall) {
      versine = 1.0 / 2 - x * (1.0 / 24 - x * (1.0 / 720 - x / 40320));
      deficit = 1.0 / 6 - x * (1.0 / 120 - x * (1.0 / 5040));
    } else {
      const double angle = std::sqrt(x);
      versine = (1 - std::cos(angle)) / x;
      deficit = (angle - std::sin(angle)) / (angle * x);
    }
    sine = 1 - x * deficit;
  }

  Vector3d Undo(const Vector3d& v) const { return Series(v, sine, versine); }
  Vector3d TimesJacobianTransposed(const Vector3d& v) const { return Series(v, versine, deficit); }
  Vector3d Series(const Vector3d& v, double first, double second) const {
    const Vector3d across = r.cross(v);
    return v - first * across + second * r.cross(across);
  }

  Vector3d r;
  double sine;     // sin θ / θ.
  double versine;  // (1 - cos θ) / θ².
  double deficit;  // (θ - sin θ) / θ³.
};

// One ring's drift, Q ← exp(h w) Q exp(-h (w·x) eₓ / 2).
class Top {
 public:
  Top(const RingPoses& from, double duration, const Sixes& velocities, size_t ring)
      : duration_(duration),
        axis_(AxisOf(from, ring)),
        spin_(VectorAt(velocities, 3, ring)),
        turn_(duration * spin_) {}

  // From the gradient by the end's rotation, to those by the start's rotation and by the spin.
  std::array<Vector3d, 2> PullBack(const Vector3d& by_end) const {
    const Vector3d carried = turn_.Undo(by_end);
    const double by_axial_spin = -duration_ / 2 * carried.dot(axis_);
    return {carried + by_axial_spin * axis_.cross(spin_),
            duration_ * turn_.TimesJacobianTransposed(by_end) + by_axial_spin * axis_};
  }

  // From the gradient by the end's pose to that by the velocities.
  Vector6 ByVelocities(const Vector6& by_end) const {
    Vector6 result;
    result << duration_ * by_end.head<3>(), PullBack(by_end.tail<3>())[1];
    return result;
  }

 private:
  double duration_;
  Vector3d axis_;
  Vector3d spin_;
  Rotation turn_;
};

Vector6 RowOf(const Sixes& columns, size_t row) { return Vector6(columns.Row(row).data()); }

// gain × inverse mass × `force`.
Vector6 Pushed(const RimAdjoint::Step& step, size_t ring, const Vector6& force) {
  Forcing<Rings>::Body pushed;
  Vector6::Map(pushed.data()) =
      step.gain * RowOf(step.forcing.inverse_mass, ring).cwiseProduct(force);
  return Vector6(
      (step.forcing.slides.empty() ? pushed : step.forcing.FreePart(ring, pushed)).data());
}

// A bond's centre gap and wedge once each side's gap is cut to the barrier's reach, with the
// derivative.
struct Origin {
  Vector3d value;
  Matrix3d slope;
};

Origin OriginOf(const Vector3d& gaps, double reach) {
  const double wedge = gaps.tail<2>().norm(), near = gaps[0] - wedge;
  if (near >= reach) return {{reach, 0, 0}, Matrix3d::Zero()};
  if (gaps[0] + wedge <= reach) return {gaps, Matrix3d::Identity()};
  const Vector3d along(0, gaps[1] / wedge, gaps[2] / wedge), across(0, -along[2], along[1]);
  const Vector3d by_near = Vector3d::UnitX() - along;
  const double depth = (reach - near) / 2;
  return {reach * Vector3d::UnitX() - depth * by_near,
          by_near * by_near.transpose() / 2 + depth / wedge * across * across.transpose()};
}

}  // namespace

Matrix3d LeftJacobian(const Vector3d& r) {
  const Rotation rotation(r);
  Matrix3d jacobian;
  for (int k = 0; k < 3; ++k) jacobian.row(k) = rotation.TimesJacobianTransposed(Vector3d::Unit(k));
  return jacobian;
}

void DriftBack(const RingPoses& from, double duration, const Sixes& velocities, Sixes* by_poses,
               Sixes* by_velocities) {
  for (size_t i = 0; i < from.size(); ++i) {
    const auto [by_turn, by_spin] =
        Top(from, duration, velocities, i).PullBack(VectorAt(*by_poses, 3, i));
    for (int k = 0; k < 3; ++k) {
      (*by_velocities)[k][i] += duration * (*by_poses)[k][i];
      (*by_velocities)[3 + k][i] += by_spin[k];
      (*by_poses)[3 + k][i] = by_turn[k];
    }
  }
}

RimAdjoint::RimAdjoint(const Model<Rings>& model)
    : barrier_(model),
      start_(model.bodies()),
      end_(model.bodies()),
      start_gaps_(model.bodies()),
      end_gaps_(model.bodies()),
      led_(model.bodies() + 1),
      stresses_(model.bodies() + 1),
      rates_(model.bodies() + 1),
      stress_rates_(model.bodies() + 1),
      scratch_(model.bodies() + 1),
      result_(model.bodies()) {}

// To first order in the bond's own rotation, as the forward solve takes them.
RimAdjoint::Slopes RimAdjoint::SlopesOf(const RingBonds& bonds, size_t bond) const {
  const Matrix3d axes = QuaternionAt(bonds.middle, bond).toRotationMatrix();
  const Vector3d x = axes.col(0);
  const Vector3d swing = x.cross(axes * VectorAt(bonds.strain, 0, bond)) / 2;
  Slopes slopes;
  for (int side = 0; side < 2; ++side) {
    const double sign = side == 0 ? -1 : 1;
    slopes[side].setZero();
    slopes[side].row(0) << sign * x.transpose(),
        (swing - sign * barrier_.wall_by_twist() * x).transpose();
    slopes[side].bottomRightCorner<2, 3>() = sign * axes.rightCols<2>().transpose();
  }
  return slopes;
}

void RimAdjoint::FindTouching(double lead) {
  const double radius = barrier_.rim().radius;
  const Barrier& side = barrier_.rim().half;
  // From a wedge to a bend, to first order.
  const Vector3d scale(1, 1 / radius, 1 / radius);
  start_gaps_.Measure(start_, radius, side.wall, barrier_.wall_by_twist());
  end_gaps_.Measure(end_, radius, side.wall, barrier_.wall_by_twist());
  touching_.clear();
  led_.Clear();
  for (size_t b = 1; b < end_.rings(); ++b) {
    const Origin origin = OriginOf(VectorAt(start_gaps_.values, 0, b), side.reach);
    const Vector3d advance = VectorAt(end_gaps_.values, 0, b) - origin.value;
    Vector3d gaps = origin.value + lead * advance;
    const double wedge = gaps.tail<2>().norm();
    led_[ring::kStretch][b] = side.wall + 2 * side.reach;
    if (gaps[0] - wedge >= side.reach) continue;
    // The forward solve's tolerance can leave a led gap closed, which the barrier cannot be asked
    // about.
    gaps[0] = std::max(gaps[0], wedge + kLeastLedGap * side.reach);
    const double bend_by_wedge =
        wedge > 0 ? 2 * std::asin(std::min(1.0, wedge / (2 * radius))) / wedge : 0;
    led_.SetRow(b,
                {side.wall + gaps[0], 0, 0, 0, bend_by_wedge * gaps[1], bend_by_wedge * gaps[2]});
    touching_.push_back({b, Matrix3d::Zero(), SlopesOf(start_, b), SlopesOf(end_, b),
                         scale.cwiseProduct(advance),
                         scale.asDiagonal() * origin.slope * scale.cwiseInverse().asDiagonal()});
  }
  barrier_.Stress(led_, {}, &stresses_);
  for (int column = 0; column < 3; ++column) {
    std::ranges::fill(rates_.column(kRows[column]), 1);
    barrier_.StressRates(led_, {}, rates_, &stress_rates_);
    std::ranges::fill(rates_.column(kRows[column]), 0);
    for (Touching& touch : touching_) {
      for (int row = 0; row < 3; ++row)
        touch.stiffness(row, column) = stress_rates_[kRows[row]][touch.bond];
    }
  }
}

// With the barrier's stiffness K, the push P = gain × inverse mass and the drift's derivative D by
// the velocities, the multipliers m solve (1 + lead K J₀ P Dᵀ J₁ᵀ) m = K J₀ P (by_velocities + Dᵀ
// by_poses).
double RimAdjoint::PullBackEnd(const Step& step, const Sixes& by_velocities, Sixes* by_poses) {
  MeasureStrains(step.start, &start_);
  MeasureStrains(step.end, &end_);
  FindTouching(step.lead);
  system_.assign(touching_.size(), {.own = Matrix3d::Identity()});
  for (size_t n = 0; n < touching_.size(); ++n) {
    const Touching& touch = touching_[n];
    for (int side = 0; side < 2; ++side) {
      const size_t ring = touch.bond - 1 + side;
      const Top top(step.start, step.duration, step.velocities, ring);
      Eigen::Matrix<double, 6, 3> response;
      for (int k = 0; k < 3; ++k)
        response.col(k) = step.lead * Pushed(step, ring, top.ByVelocities(touch.end[side].row(k)));
      const Vector6 given =
          Pushed(step, ring, RowOf(by_velocities, ring) + top.ByVelocities(RowOf(*by_poses, ring)));
      system_[n].own += touch.stiffness * (touch.start[side] * response);
      system_[n].value += touch.stiffness * (touch.start[side] * given);
      // The bond on the ring's other side feels that response too.
      const size_t other = side == 0 ? n - 1 : n + 1;
      if (other >= touching_.size() || touching_[other].bond != ring + side) continue;
      (side == 0 ? system_[other].after : system_[other].before) =
          touching_[other].stiffness * (touching_[other].start[1 - side] * response);
    }
  }
  SolveInPlace(system_);
  double by_log_lead = 0;
  for (size_t n = 0; n < touching_.size(); ++n) {
    by_log_lead -= step.lead * system_[n].value.dot(touching_[n].advance);
    for (int side = 0; side < 2; ++side) {
      const Vector6 pull = touching_[n].end[side].transpose() * (step.lead * system_[n].value);
      for (int k = 0; k < 6; ++k) (*by_poses)[k][touching_[n].bond - 1 + side] -= pull[k];
    }
  }
  lead_ = step.lead;
  return step.lead > 1 ? by_log_lead : 0;
}

// First as ElasticRings::PullBack, for stresses that do not change. Then through the led gaps'
// origins.
void RimAdjoint::PullBackStart(const Sixes& by_forces, Sixes* by_poses) {
  SpreadStressRates(start_, stresses_, rates_, by_forces, &scratch_, &result_);
  AddScaled(*by_poses, 1, result_, by_poses);
  SpreadStresses(start_, stresses_, &scratch_, &result_);
  AddCommutator(result_, by_forces, by_poses);
  for (size_t n = 0; lead_ > 1 && n < touching_.size(); ++n) {
    const Vector3d by_start =
        (lead_ - 1) * touching_[n].origin_slope.transpose() * system_[n].value;
    for (int side = 0; side < 2; ++side) {
      const Vector6 pull = touching_[n].start[side].transpose() * by_start;
      for (int k = 0; k < 6; ++k) (*by_poses)[k][touching_[n].bond - 1 + side] += pull[k];
    }
  }
}

}  // namespace slinky::chain
