#include "core/chain/projection.h"

#include <Eigen/Geometry>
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
  return BarOf(centre, velocity, normal, normal_rate);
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

}  // namespace

void ProjectBars(const CentreLine& line, Projection projection, std::vector<Bar>* bars) {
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
