#include "core/chain/crossing.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace slinky::chain {
namespace {

// No two points of bars i and j are nearer than this. It is negative only if they cross.
double Clearance(const Triples& poses, size_t i, size_t j, double radius) {
  const double dx = poses[kX][j] - poses[kX][i], dy = poses[kY][j] - poses[kY][i];
  const double apart = std::sqrt(dx * dx + dy * dy) - 2 * radius;
  if (apart > 0) return apart;
  // How far each bar keeps from the line through the other.
  const double a = poses[kAlpha][i], b = poses[kAlpha][j];
  const double cos_a = std::cos(a), sin_a = std::sin(a), cos_b = std::cos(b), sin_b = std::sin(b);
  return std::max(std::abs(cos_a * dx + sin_a * dy), std::abs(cos_b * dx + sin_b * dy)) -
         radius * std::abs(sin_b * cos_a - cos_b * sin_a);
}

}  // namespace

std::optional<CrossingSearch::Pair> CrossingSearch::Find(const Triples& poses) {
  double bending = 0, travel = 0;
  for (size_t i = 1; i < poses.size(); ++i) {
    const double dx = poses[kX][i] - poses[kX][i - 1], dy = poses[kY][i] - poses[kY][i - 1];
    const double bend = std::abs(poses[kAlpha][i] - poses[kAlpha][i - 1]);
    bending_[i] = bending += bend;
    travel_[i] = travel += std::sqrt(dx * dx + dy * dy) + radius_ * bend;
  }
  const Run all = {0, poses.size() - 1};
  return Between(poses, all, all);
}

// Over the pairs of a bar of `a` and a later one of `b`, by halving the longer run until the two
// are too straight or too far apart.
std::optional<CrossingSearch::Pair> CrossingSearch::Between(const Triples& poses, Run a,
                                                            Run b) const {
  if (bending_[b.last] - bending_[a.first] < std::numbers::pi / 2) return std::nullopt;
  const size_t i = (a.first + a.last) / 2, j = (b.first + b.last) / 2;
  const double reach_a = std::max(travel_[i] - travel_[a.first], travel_[a.last] - travel_[i]);
  const double reach_b = std::max(travel_[j] - travel_[b.first], travel_[b.last] - travel_[j]);
  if (a.last < b.first && Clearance(poses, i, j, radius_) >= reach_a + reach_b) return std::nullopt;
  if (a.first == a.last && b.first == b.last) return Pair{i, j};
  if (b.first == b.last || (a.first < a.last && reach_a > reach_b)) {
    const std::optional<Pair> pair = Between(poses, {a.first, i}, b);
    return pair ? pair : Between(poses, {i + 1, a.last}, b);
  }
  const std::optional<Pair> pair = Between(poses, a, {b.first, j});
  return pair ? pair : Between(poses, a, {j + 1, b.last});
}

}  // namespace slinky::chain
