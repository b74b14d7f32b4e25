// The optimizer of Kingma and Ba, with PyTorch's default constants.
#ifndef SLINKY_CORE_TRAINING_ADAM_H_
#define SLINKY_CORE_TRAINING_ADAM_H_

#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "core/base/archive.h"

namespace slinky::training {

class Adam {
 public:
  explicit Adam(size_t size) : mean_(size), square_(size) {}

  void Step(std::span<const double> gradient, double rate, std::span<float> weights) {
    constexpr double kMeanDecay = 0.9;
    constexpr double kSquareDecay = 0.999;
    constexpr double kEpsilon = 1e-8;
    ++steps_;
    const double step = rate / (1 - std::pow(kMeanDecay, steps_));
    const double square_gain = 1 / (1 - std::pow(kSquareDecay, steps_));
    for (size_t i = 0; i < weights.size(); ++i) {
      mean_[i] += (1 - kMeanDecay) * (gradient[i] - mean_[i]);
      square_[i] += (1 - kSquareDecay) * (gradient[i] * gradient[i] - square_[i]);
      weights[i] -=
          static_cast<float>(step * mean_[i] / (std::sqrt(square_[i] * square_gain) + kEpsilon));
    }
  }

  void Save(ArchiveWriter* archive) const {
    archive->Put(steps_);
    archive->PutArray<double>(mean_);
    archive->PutArray<double>(square_);
  }

  void Restore(ArchiveReader* archive) {
    steps_ = archive->Get<int32_t>();
    archive->GetArray<double>(mean_);
    archive->GetArray<double>(square_);
  }

 private:
  int32_t steps_ = 0;
  std::vector<double> mean_;
  std::vector<double> square_;
};

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_ADAM_H_
