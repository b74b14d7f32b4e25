#include "core/training/paper_adjoint.h"

#include <algorithm>

#include "core/esnn/kernels.h"
#include "core/training/paper_adjoint_kernel.h"

namespace slinky::training {
namespace {

using Work = AdjointWorkspace;

constexpr int kCopies = esnn::kMirrors.size();
constexpr size_t kTripletsInTile = Work::kTile / kCopies;

// Where the first layer keeps what output `o` takes from the head's column `c`.
size_t HeadWeight(const Layer& first, int o, int c) {
  return c == Work::kOne ? first.bias(o) : first.weight(o, c - Work::kHead);
}

// The column of the network's feature `i`, which counts the first layer's outputs first.
int ColumnOf(const Work& work, int width, int i) {
  return work.Column(i < width ? work.depth : i / width - 1) + i % width;
}

}  // namespace

PaperAdjoint::PaperAdjoint(const Network& network)
    : network_(network),
      layers_(LayersOf(network)),
      work_(std::make_unique<Work>(network.width, network.depth)) {
  FoldWeights();
  for (int r = 0; r < Work::kTile; ++r) work_->features[r][Work::kOne] = 1;
}

PaperAdjoint::~PaperAdjoint() = default;

void PaperAdjoint::FoldWeights() {
  const std::vector<float>& weights = network_.weights;
  const int width = network_.width;
  FloatMatrix& first = work_->blocks.back().weights;
  for (int o = 0; o < width; ++o) {
    for (int c = Work::kHead; c <= Work::kOne; ++c) {
      first[c][o] = weights[HeadWeight(layers_.front(), o, c)];
    }
  }
  for (int b = 0; b < network_.depth; ++b) {
    const Layer& layer = layers_[b + 1];
    FloatMatrix& folded = work_->blocks[b].weights;
    for (int o = 0; o < width; ++o) {
      for (int c = Work::kHead; c <= Work::kOne; ++c) {
        double sum = c == Work::kOne ? weights[layer.bias(o)] : 0;
        for (int i = 0; i < width; ++i) sum += double{weights[layer.weight(o, i)]} * first[c][i];
        folded[c][o] = static_cast<float>(sum);
      }
      for (int i = width; i < layer.inputs; ++i) {
        folded[ColumnOf(*work_, width, i)][o] = weights[layer.weight(o, i)];
      }
    }
  }
  for (int b = 0; b <= network_.depth; ++b) {
    Work::Block& block = work_->blocks[b];
    for (int o = 0; o < width; ++o) {
      for (int c = 0; c < work_->Reads(b); ++c) block.transposed[o][c] = block.weights[c][o];
    }
  }
  for (int i = 0; i < layers_.back().inputs; ++i) {
    work_->output_weights[0][ColumnOf(*work_, width, i)] = weights[layers_.back().weight(0, i)];
  }
}

void PaperAdjoint::Sweep(std::span<Triplet> triplets) {
  for (size_t i = 0; i < triplets.size(); i += kTripletsInTile) {
    const std::span<Triplet> tile =
        triplets.subspan(i, std::min(kTripletsInTile, triplets.size() - i));
    LoadTile(tile);
    SweepTile(*work_);
    UnloadTile(tile);
  }
}

// Rows that are left over get no rate, and so add nothing to the gradient.
void PaperAdjoint::LoadTile(std::span<const Triplet> triplets) {
  static constexpr Triplet kIdle{};
  for (int r = 0; r < Work::kTile; ++r) {
    const size_t index = r / kCopies;
    const Triplet& triplet = index < triplets.size() ? triplets[index] : kIdle;
    const esnn::Mirror& mirror = esnn::kMirrors[r % kCopies];
    float* value = work_->features[r] + Work::kHead;
    float* rate = work_->features[Work::kTile + r] + Work::kHead;
    for (int bond = 0; bond < 2; ++bond) {
      for (int j = 0; j < 3; ++j) {
        const double scale = mirror.sign[3 * bond + j] * network_.input_scale[j];
        const double rest = j == 0 ? network_.rest_stretch : 0;
        *value++ =
            static_cast<float>(scale * (triplet.strain[mirror.source[3 * bond] / 3][j] - rest));
        *rate++ = static_cast<float>(scale * triplet.rate[mirror.source[3 * bond] / 3][j]);
      }
    }
  }
}

void PaperAdjoint::UnloadTile(std::span<Triplet> triplets) const {
  int r = 0;
  for (Triplet& triplet : triplets) {
    triplet.stress = triplet.stress_rate = {};
    for (const esnn::Mirror& mirror : esnn::kMirrors) {
      const float* by_rate = work_->adjoints[Work::kTile + r] + Work::kHead;
      const float* by_value = work_->adjoints[r++] + Work::kHead;
      for (int bond = 0; bond < 2; ++bond) {
        for (int j = 0; j < 3; ++j) {
          const double scale =
              mirror.sign[3 * bond + j] * network_.input_scale[j] * network_.energy_scale;
          triplet.stress[mirror.source[3 * bond] / 3][j] += scale * *by_rate++;
          triplet.stress_rate[mirror.source[3 * bond] / 3][j] += scale * *by_value++;
        }
      }
    }
  }
}

std::vector<double> PaperAdjoint::WeightGradient() const {
  const int width = network_.width;
  const Work::Block& first = work_->blocks.back();
  std::vector<double> gradient(network_.weights.size());
  for (int o = 0; o < width; ++o) {
    for (int c = Work::kHead; c <= Work::kOne; ++c) {
      gradient[HeadWeight(layers_.front(), o, c)] = first.gradient[c][o];
    }
  }
  for (int b = 0; b < network_.depth; ++b) {
    const Layer& layer = layers_[b + 1];
    const FloatMatrix& folded = work_->blocks[b].gradient;
    for (int o = 0; o < width; ++o) {
      gradient[layer.bias(o)] = folded[Work::kOne][o];
      for (int c = Work::kHead; c <= Work::kOne; ++c) {
        const double slope = folded[c][o];
        for (int i = 0; i < width; ++i) {
          gradient[layer.weight(o, i)] += slope * first.weights[c][i];
          gradient[HeadWeight(layers_.front(), i, c)] +=
              slope * network_.weights[layer.weight(o, i)];
        }
      }
      for (int i = width; i < layer.inputs; ++i) {
        gradient[layer.weight(o, i)] = folded[ColumnOf(*work_, width, i)][o];
      }
    }
  }
  for (int i = 0; i < layers_.back().inputs; ++i) {
    gradient[layers_.back().weight(0, i)] = work_->output_gradient[0][ColumnOf(*work_, width, i)];
  }
  for (double& slope : gradient) slope *= network_.energy_scale;
  return gradient;
}

}  // namespace slinky::training
