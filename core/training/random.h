// Random numbers that are the same with every standard library (SplitMix64).
#ifndef SLINKY_CORE_TRAINING_RANDOM_H_
#define SLINKY_CORE_TRAINING_RANDOM_H_

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

namespace slinky::training {

class Random {
 public:
  // Each step of a training has a stream of its own, so a checkpoint holds no generator.
  Random(uint64_t seed, uint64_t stream) : state_(Mix(Mix(seed) + stream)) {}

  // Above 0 and below 1.
  double Uniform() { return (static_cast<double>(Next() >> 12) + 0.5) * 0x1p-52; }

  double Normal() {
    const double radius = std::sqrt(-2 * std::log(Uniform()));
    return radius * std::cos(2 * std::numbers::pi * Uniform());
  }

  // From 0 to count - 1.
  int Below(int count) { return static_cast<int>(Next() % static_cast<uint64_t>(count)); }

  // `wanted` different numbers below `count`, or all if there are fewer.
  std::vector<int> Choose(int wanted, int count) {
    std::vector<int> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    wanted = std::min(wanted, count);
    for (int i = 0; i < wanted; ++i) std::swap(numbers[i], numbers[i + Below(count - i)]);
    numbers.resize(wanted);
    return numbers;
  }

 private:
  static uint64_t Mix(uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
  }
  uint64_t Next() { return Mix(state_ += 0x9e3779b97f4a7c15); }

  uint64_t state_;
};

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_RANDOM_H_
