#include "core/chain/projection.h"

#include <Eigen/Geometry>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <numbers>

namespace slinky {
namespace {

using Eigen::Vector3d;

Vector3d At(std::span<const Vec3> values, int i) { return Vector3d(values[i].data()); }

Bar BarOf(const Vector3d& centre, const Vector3d& velocity, const Vector3d& normal,
          const Vector3d& normal_rate) {
  const double size = normal.head<2>().squaredNorm();
  return {.x = centre.x(),
          .y = centre.y(),
          .alpha = std::atan2(normal.y(), normal.x()),
          .vx = velocity.x(),
          .vy = velocity.y(),
          .omega = size > 0 ? normal.cross(normal_rate).z() / size : 0};
}

Bar RingBar(const CentreLine& line, int middle, bool end) {
  const int n = line.nodes_per_cycle;
  const int reach = end ? n / 2 : n;
  const auto weight = [&](int edge) { return end ? 1 : 1 - std::abs(edge + 0.5 - middle) / n; };
  Vector3d centre = Vector3d::Zero();
  Vector3d velocity = Vector3d::Zero();
  for (int k = middle - reach; k < middle + reach; ++k) {
    centre += weight(k) / (2 * n) * (At(line.positions, k) + At(line.positions, k + 1));
    velocity += weight(k) / (2 * n) * (At(line.velocities, k) + At(line.velocities, k + 1));
  }
  Vector3d normal = Vector3d::Zero();
  Vector3d normal_rate = Vector3d::Zero();
  for (int k = middle - reach; k < middle + reach; ++k) {
    const Vector3d from = At(line.positions, k) - centre;
    const Vector3d to = At(line.positions, k + 1) - centre;
    normal += weight(k) * from.cross(to);
    normal_rate += weight(k) * ((At(line.velocities, k) - velocity).cross(to) +
                                from.cross(At(line.velocities, k + 1) - velocity));
  }
  const double hand = line.left_handed ? -1 : 1;
  return BarOf(centre, velocity, hand * normal, hand * normal_rate);
}

Bar VertexBar(const CentreLine& line, int bottom) {
  const int top = bottom - line.nodes_per_cycle / 2;
  const auto mean = [&](std::span<const Vec3> v) -> Vector3d {
    return (At(v, top) + At(v, bottom)) / 2;
  };
  const auto normal = [&](std::span<const Vec3> v) -> Vector3d {
    return (At(v, top) - At(v, bottom)).cross(Vector3d::UnitZ());
  };
  return BarOf(mean(line.positions), mean(line.velocities), normal(line.positions),
               normal(line.velocities));
}

Vec3 ToVec3(const Vector3d& v) { return {v.x(), v.y(), v.z()}; }

// The weights that give c, a and b from the nodes from `first` on.
struct Fit {
  int first = 0;
  std::vector<Vector3d> weights;
};

// For the ring at s = `middle`, with nodes `spacing` apart in s.
Fit FitAround(const CentreLine& line, double spacing, double middle, bool end) {
  const double reach = end ? 0.5 : 1;
  const int last_node = static_cast<int>(line.positions.size()) - 1;
  const int first = std::max(0, static_cast<int>(std::lround((middle - reach) / spacing)));
  const int last = std::min(last_node, static_cast<int>(std::lround((middle + reach) / spacing)));
  std::vector<Eigen::Vector4d> weighted;
  Eigen::Matrix4d normal = Eigen::Matrix4d::Zero();
  for (int k = first; k <= last; ++k) {
    const double s = k * spacing, phase = 2 * std::numbers::pi * s;
    const double box = k == first || k == last ? 0.5 : 1;
    const double window = end ? box : std::max(0.0, 1 - std::abs(s - middle));
    const Eigen::Vector4d terms(1, std::cos(phase), std::sin(line.left_handed ? -phase : phase),
                                s - middle);
    normal += weighted.emplace_back(window * terms) * terms.transpose();
  }
  const Eigen::Matrix4d inverse = normal.inverse();
  Fit fit{.first = first};
  for (const Eigen::Vector4d& terms : weighted)
    fit.weights.emplace_back((inverse * terms).head<3>());
  return fit;
}

// The columns are c, a and b.
Eigen::Matrix3d Fitted(std::span<const Vec3> values, const Fit& fit) {
  Eigen::Matrix3d sums = Eigen::Matrix3d::Zero();
  for (int k = 0; k < std::ssize(fit.weights); ++k) {
    const Vec3& value = values[fit.first + k];
    // Scalars stay in registers, where Eigen's outer product of 3-vectors goes through memory.
#pragma GCC unroll 9
    for (int entry = 0; entry < 9; ++entry)
      sums(entry) += value[entry % 3] * fit.weights[k][entry / 3];
  }
  return sums;
}

Ring RingOf(const Eigen::Matrix3d& fitted, const Eigen::Matrix3d& rates,
            Eigen::Quaterniond* before) {
  const Vector3d a = fitted.col(1), b = fitted.col(2);
  const Vector3d normal = a.cross(b), normal_rate = rates.col(1).cross(b) + a.cross(rates.col(2));
  const Vector3d x = normal.normalized();
  const Vector3d x_rate = (normal_rate - x * x.dot(normal_rate)) / normal.norm();
  // Turned back by a quarter circle, b is a second estimate of a. The nearest y is along their sum.
  const Vector3d sum = a + b.cross(x);
  const Vector3d sum_rate = rates.col(1) + rates.col(2).cross(x) + b.cross(x_rate);
  Eigen::Matrix3d axes;
  axes << x, sum.normalized(), x.cross(sum.normalized());
  Eigen::Quaterniond q(axes);
  if (q.dot(*before) < 0) q.coeffs() = -q.coeffs();
  *before = q;
  return {.position = ToVec3(fitted.col(0)),
          .quaternion = {q.w(), q.x(), q.y(), q.z()},
          .velocity = ToVec3(rates.col(0)),
          .angular_velocity = ToVec3(x.cross(x_rate) + x * axes.col(2).dot(sum_rate) / sum.norm())};
}

}  // namespace

void ProjectRings(const CentreLine& line, std::vector<Ring>* rings) {
  const int edges = static_cast<int>(line.positions.size()) - 1;
  const double turns = line.turns.value_or(static_cast<double>(edges) / line.nodes_per_cycle);
  const int count = static_cast<int>(std::ceil(turns));
  rings->resize(count);
  Fit fit;
  Eigen::Quaterniond before = Eigen::Quaterniond::Identity();
  for (int i = 0; i < count; ++i) {
    const bool end = i == 0 || i == count - 1;
    if (!line.turns && !end && i > 1) {
      // With whole turns, all inner rings have the same weights.
      fit.first += line.nodes_per_cycle;
    } else {
      fit = FitAround(line, turns / edges, std::min<double>(i + 1, turns) - 0.5, end);
    }
    (*rings)[i] = RingOf(Fitted(line.positions, fit), Fitted(line.velocities, fit), &before);
  }
}

void BarsOfRings(std::span<const Ring> rings, std::vector<Bar>* bars) {
  bars->resize(rings.size());
  for (size_t i = 0; i < rings.size(); ++i) {
    const Ring& ring = rings[i];
    const auto& [w, x, y, z] = ring.quaternion;
    const Vector3d axis(1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y));
    (*bars)[i] = BarOf(Vector3d(ring.position.data()), Vector3d(ring.velocity.data()), axis,
                       Vector3d(ring.angular_velocity.data()).cross(axis));
  }
}

void ProjectBars(const CentreLine& line, Projection projection, std::vector<Bar>* bars) {
  if (line.turns) {
    std::vector<Ring> rings;
    ProjectRings(line, &rings);
    BarsOfRings(rings, bars);
    return;
  }
  const int n = line.nodes_per_cycle;
  const int cycles = static_cast<int>(line.positions.size()) / n;
  bars->resize(cycles);
  for (int i = 0; i < cycles; ++i) {
    const int middle = i * n + n / 2;
    (*bars)[i] = projection == Projection::kRing ? RingBar(line, middle, i == 0 || i == cycles - 1)
                                                 : VertexBar(line, middle);
  }
}

void UnwrapBars(double first_alpha, std::span<Bar> bars) {
  constexpr double kTurn = 2 * std::numbers::pi;
  double before = first_alpha;
  for (Bar& bar : bars) {
    bar.alpha += kTurn * std::round((before - bar.alpha) / kTurn);
    before = bar.alpha;
  }
}

}  // namespace slinky
