#include "core/training/recipe.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "absl/strings/str_format.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"
#include "core/training/demonstration.h"
#include "core/training/random.h"

namespace slinky {
namespace {

constexpr uint64_t kWeightStream = ~uint64_t{0};

absl::Status CheckCount(const char* field, int value, int least, int most) {
  if (value >= least && value <= most) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrFormat("%s: %d is out of range; give %d to %d", field, value, least, most));
}

absl::Status CheckAgainstBase(const Recipe& recipe) {
  const ModelData& base = recipe.base->data();
  const char* field = recipe.architecture != base.network.architecture ? "architecture"
                      : recipe.width != base.network.width             ? "width"
                      : recipe.depth != base.network.depth             ? "depth"
                      : recipe.projection != base.projection           ? "projection"
                                                                       : nullptr;
  if (!field) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrFormat(
      "%s: it differs from the base model's, which fine-tuning keeps; leave it out", field));
}

absl::Status Check(const Recipe& recipe) {
  SLINKY_RETURN_IF_ERROR(CheckCount("width", recipe.width, 1, kMaxWidth));
  SLINKY_RETURN_IF_ERROR(CheckCount("depth", recipe.depth,
                                    recipe.architecture == Architecture::kBond ? 0 : 1, kMaxDepth));
  SLINKY_RETURN_IF_ERROR(CheckCount("matching_steps", recipe.matching_steps, 0, kMaxTrainingSteps));
  SLINKY_RETURN_IF_ERROR(
      CheckCount("epochs", recipe.epochs, recipe.matching_steps == 0 ? 1 : 0, kMaxTrainingSteps));
  if (!(recipe.learning_rate > 0 && std::isfinite(recipe.learning_rate))) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "learning_rate: %g is not a positive number; try 0.001", recipe.learning_rate));
  }
  return recipe.base ? CheckAgainstBase(recipe) : absl::OkStatus();
}

// From 1 at the first of `count` steps towards 0.
double Cosine(int step, int count) { return (1 + std::cos(std::numbers::pi * step / count)) / 2; }

void Randomize(const Layer& layer, double spread, Random& random, std::vector<float>& weights) {
  for (size_t i = layer.offset; i < layer.bias(0); ++i) {
    weights[i] = static_cast<float>(spread * random.Normal());
  }
}

Network RandomPaperNetwork(const Recipe& recipe, Random& random) {
  Network network = PaperNetwork(recipe.width, recipe.depth);
  std::ranges::fill(network.weights, 0.01f);
  for (const Layer& layer : LayersOf(network)) Randomize(layer, 0.01, random, network.weights);
  return network;
}

// Sets the scales, and gives the energy of each linear spring at an input of 1.
Vec3 FitScales(const Scenario& scenario, const StrainRange& range, Network& network) {
  // The strains that make an input of 1, in units of those that the demonstrations reach. A bond's
  // stiffness varies slowly with stretch and hardly with shear. Small inputs keep the network as
  // smooth, so that it holds beyond its data and allows long time steps.
  const Vec3 span = network.architecture == Architecture::kBond ? Vec3{2, 6, 0.75} : Vec3{1, 1, 1};
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  const Vec3 stiffness = {turn.axial_stiffness, turn.shear_stiffness, turn.bending_stiffness};
  const Vec3 reach = {std::max({range.max_stretch - turn.pitch, turn.pitch - range.min_stretch,
                                1e-3 * scenario.helix()->radius}),
                      range.max_shear, range.max_bend};
  Vec3 energy;
  for (int j = 0; j < 3; ++j) energy[j] = stiffness[j] * reach[j] * reach[j] / 2;
  network.rest_stretch = turn.pitch;
  network.energy_scale = *std::ranges::max_element(energy);
  for (int j = 0; j < 3; ++j) {
    // A demonstration may leave a strain near zero, and the network must not magnify that noise.
    energy[j] = std::max(energy[j] / network.energy_scale, 0.05) * span[j] * span[j];
    network.input_scale[j] = std::sqrt(stiffness[j] / (2 * energy[j] * network.energy_scale));
  }
  return energy;
}

// The first features copy the inputs, so that their squares make the springs.
void PlantSprings(const Vec3& energy, Network& network) {
  const std::vector<Layer> layers = LayersOf(network);
  for (int o = 0; o < std::min(6, network.width); ++o) {
    for (int i = 0; i < 6; ++i) network.weights[layers.front().weight(o, i)] = o == i ? 1 : 0;
    network.weights[layers.back().weight(0, o)] = static_cast<float>(energy[o % 3] / 4);
  }
}

}  // namespace

absl::StatusOr<Recipe> Recipe::From(const TrainingOptions& options) {
  const bool paper = options.method == Method::kPaper;
  Network shape = {.width = 8, .depth = 2};
  if (options.base) {
    shape = options.base->data().network;
  } else if (options.architecture ? options.architecture == Architecture::kPaper : paper) {
    shape = PaperNetwork(32, 5);
  }
  const bool large = shape.architecture == Architecture::kPaper;
  const double rate = paper || large || options.base ? 1e-3 : 5e-3;
  Recipe recipe = {.method = options.method,
                   .architecture = options.architecture.value_or(shape.architecture),
                   .projection = options.projection,
                   .width = options.width.value_or(shape.width),
                   .depth = options.depth.value_or(shape.depth),
                   .matching_steps = options.matching_steps.value_or(paper   ? 0
                                                                     : large ? 3000
                                                                             : 2000),
                   .epochs = options.epochs.value_or(paper   ? 1000
                                                     : large ? 40
                                                             : 150),
                   .learning_rate = options.learning_rate.value_or(rate),
                   .weight_decay = paper ? 0 : 0.04,
                   .windows_in_batch = paper ? 5 : 2,
                   .seed = options.seed,
                   .base = options.base};
  SLINKY_RETURN_IF_ERROR(Check(recipe));
  return recipe;
}

double Recipe::MatchingRate(int step) const { return learning_rate * Cosine(step, matching_steps); }

double Recipe::RolloutRate(int epoch) const {
  if (method == Method::kPaper) return learning_rate;
  return learning_rate * (architecture == Architecture::kBond ? 0.5 : 0.02) * Cosine(epoch, epochs);
}

int Recipe::WindowAt(int epoch) const {
  if (method == Method::kPaper) return std::min(2 + epoch / 2, kLongestWindow);
  return std::min(10 + 2 * epoch, kLongestWindow);
}

std::string Recipe::Describe() const {
  return absl::StrFormat(
      "%s recipe%s: width %d, depth %d, %d matching steps, %d epochs, learning rate %g, seed %d",
      method == Method::kPaper ? "paper" : "standard", base ? ", fine-tuned" : "", width, depth,
      matching_steps, epochs, learning_rate, seed);
}

std::vector<size_t> ShearWeights(const Network& network) {
  if (network.architecture != Architecture::kBond) return {};
  const std::vector<Layer> layers = LayersOf(network);
  std::vector<size_t> indices = {layers.back().bias(1)};
  for (int i = 0; i < network.width; ++i) {
    indices.insert(indices.end(), {layers.front().weight(i, 1), layers.back().weight(1, i)});
  }
  return indices;
}

Network PaperNetwork(int width, int depth) {
  Network network = {.architecture = Architecture::kPaper,
                     .width = width,
                     .depth = depth,
                     .input_scale = {1e3, 1e3, 10}};
  network.weights.resize(WeightCount(network));
  return network;
}

Network InitialNetwork(const Recipe& recipe, const Scenario& scenario, const StrainRange& range) {
  if (recipe.base) return recipe.base->data().network;
  Random random(recipe.seed, kWeightStream);
  if (recipe.method == Method::kPaper && recipe.architecture == Architecture::kPaper) {
    return RandomPaperNetwork(recipe, random);
  }
  Network network = {.architecture = recipe.architecture,
                     .width = recipe.width,
                     .depth = std::max(recipe.depth, 1)};
  network.weights.resize(WeightCount(network));
  const Vec3 energy = FitScales(scenario, range, network);
  const std::vector<Layer> layers = LayersOf(network);
  // Depth 0 stands for a layer of zeros. It gets no gradient, so only the springs are fitted.
  for (int i = 0; recipe.depth > 0 && i + 1 < std::ssize(layers); ++i) {
    Randomize(layers[i], 0.6 / std::sqrt(layers[i].inputs), random, network.weights);
  }
  if (recipe.architecture == Architecture::kPaper) {
    PlantSprings(energy, network);
  } else {
    for (const size_t i : ShearWeights(network)) network.weights[i] = 0;
    for (int j = 0; j < 3; ++j) {
      network.weights[layers.back().bias(j)] = static_cast<float>(std::log(energy[j]));
    }
  }
  return network;
}

}  // namespace slinky
