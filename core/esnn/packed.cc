#include "core/esnn/packed.h"

#include <utility>

namespace slinky::esnn {
namespace {

constexpr int kTripletInputs = 6;

// The weight of input `k` on `output` of a Softplus layer, through the linear first layer. The
// input after the last stands for the constant 1.
double FoldedWeight(const Network& network, const Layer& first, const Layer& layer, int output,
                    int k) {
  const std::vector<float>& weights = network.weights;
  const bool bias = k == kTripletInputs;
  double sum = bias ? weights[layer.bias(output)] : 0;
  for (int feature = 0; feature < network.width; ++feature) {
    sum += static_cast<double>(weights[layer.weight(output, feature)]) *
           weights[bias ? first.bias(feature) : first.weight(feature, k)];
  }
  return sum;
}

}  // namespace

PackedLayers::PackedLayers(const Network& network, std::vector<Layer> places)
    : layers(std::move(places)),
      width(layers.empty() ? 0 : Panel::Padded(layers.front().outputs)),
      depth(network.depth) {
  for (int l = 0; l < std::ssize(layers); ++l) {
    const int inputs = l == 0 ? layers[l].inputs : width;
    const int outputs = l == depth ? layers[l].outputs : width;
    Panel& ahead = forward.emplace_back(inputs, outputs);
    Panel& back = backward.emplace_back(outputs, inputs);
    for (int output = 0; output < layers[l].outputs; ++output) {
      ahead.SetBias(output, network.weights[layers[l].bias(output)]);
      for (int input = 0; input < layers[l].inputs; ++input) {
        const float weight = network.weights[layers[l].weight(output, input)];
        ahead.SetWeight(output, input, weight);
        back.SetWeight(input, output, weight);
      }
    }
  }
}

PackedPaper::PackedPaper(const Network& network)
    : width(Panel::Padded(network.width)), depth(network.depth), readout((depth + 1) * width) {
  const std::vector<Layer> layers = LayersOf(network);
  const std::vector<float>& weights = network.weights;
  readout_bias = weights[layers.back().bias(0)];
  backward.emplace_back((depth + 1) * width, kTripletInputs);
  for (int block = 1; block <= depth; ++block)
    backward.emplace_back((depth - block) * width, width);

  for (int block = 0; block <= depth; ++block) {
    const Layer& layer = layers[block];
    Panel& ahead =
        forward.emplace_back(kTripletInputs + (block > 0 ? block - 1 : 0) * width, width);
    for (int output = 0; output < network.width; ++output) {
      readout[block * width + output] =
          weights[layers.back().weight(0, block * network.width + output)];
      ahead.SetBias(output, block == 0
                                ? weights[layer.bias(output)]
                                : FoldedWeight(network, layers[0], layer, output, kTripletInputs));
      for (int k = 0; k < kTripletInputs; ++k) {
        const double weight = block == 0 ? weights[layer.weight(output, k)]
                                         : FoldedWeight(network, layers[0], layer, output, k);
        ahead.SetWeight(output, k, weight);
        backward[0].SetWeight(k, block * width + output, weight);
      }
      for (int source = 1; source < block; ++source) {
        for (int feature = 0; feature < network.width; ++feature) {
          const float weight = weights[layer.weight(output, source * network.width + feature)];
          ahead.SetWeight(output, kTripletInputs + (source - 1) * width + feature, weight);
          backward[source].SetWeight(feature, (block - source - 1) * width + output, weight);
        }
      }
    }
  }
}

}  // namespace slinky::esnn
