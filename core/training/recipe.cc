#include "core/training/recipe.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "absl/strings/str_format.h"
#include "core/esnn/ring_network.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"
#include "core/training/demonstration.h"
#include "core/training/random.h"

namespace slinky::training {
namespace {

// Steps of a training number their random streams from 0, so the first weights take the last one.
constexpr uint64_t kWeightStream = ~uint64_t{0};

// What a training does unless it is told otherwise.
struct Defaults {
  int matching_steps;
  int epochs;
  double learning_rate;
  double weight_decay;
  int windows_in_batch;
};

// The paper's section on training gives all of these.
constexpr Defaults kPaperRecipe = {.matching_steps = 0,
                                   .epochs = 1000,
                                   .learning_rate = 1e-3,
                                   .weight_decay = 0,
                                   .windows_in_batch = 5};
// A bond network has some hundred weights and begins close to the answer, so it takes long strides.
// Weight decay keeps it smooth between and beyond its data. Two windows let a batch hold both of
// the demonstrations that --auto chooses.
constexpr Defaults kStandardBond = {.matching_steps = 2000,
                                    .epochs = 150,
                                    .learning_rate = 5e-3,
                                    .weight_decay = 0.04,
                                    .windows_in_batch = 2};
// The paper's network has over a hundred times the weights. Its rollouts are dear, so matching does
// most of the work, at the paper's rate.
constexpr Defaults kStandardPaper = {.matching_steps = 3000,
                                     .epochs = 40,
                                     .learning_rate = 1e-3,
                                     .weight_decay = 0.04,
                                     .windows_in_batch = 2};
// Static bonds are cheap, so the universal recipe takes many steps on them, and none through
// rollouts.
constexpr Defaults kUniversal = {.matching_steps = 200'000,
                                 .epochs = 0,
                                 .learning_rate = 1e-2,
                                 .weight_decay = 0.02,
                                 .windows_in_batch = 0};
// Rings learn from motion through rollouts alone. The ring of a frame does not move quite as a
// rigid body does, and matching its accelerations would put that difference into the weights.
constexpr Defaults kStandardRings = {.matching_steps = 0,
                                     .epochs = 300,
                                     .learning_rate = 2e-3,
                                     .weight_decay = 0,
                                     .windows_in_batch = 2};
// Fine-tuning should not stride away from what the base model knows.
constexpr double kFineTuningRate = 1e-3;

// The learning rate of rollouts, as a share of that of matching, which they only refine. Adam moves
// every weight by about the rate, so the more weights there are, the smaller it must be.
constexpr double kBondRolloutShare = 0.5;
constexpr double kPaperRolloutShare = 0.02;

// A bond's stiffness is a smooth function of three strains, which two layers of one SIMD strip fit.
constexpr int kBondWidth = 8, kBondDepth = 2;
// A ring network also reads the coil's three parameters, and half this width fits the ends of flat
// wire poorly.
constexpr int kRingWidth = 16, kRingDepth = 2;
// The paper's DenseNet.
constexpr int kPaperWidth = 32, kPaperDepth = 5;

// The standard deviation of a hidden weight, times the root of its layer's inputs. Below 1, tanh
// begins in its linear part, so the first network is smooth.
constexpr double kWeightGain = 0.6;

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

// Not every choice goes with rings.
absl::Status CheckRings(const Recipe& recipe) {
  const bool rings = recipe.architecture == Architecture::kRing;
  const bool universal = recipe.method == Method::kUniversal;
  const char* fault = nullptr;
  if (universal && !rings) {
    fault = "architecture: the universal recipe trains rings; leave it out";
  } else if (universal && recipe.epochs != 0) {
    fault = "epochs: the universal recipe has no rollouts; give matching_steps instead";
  } else if (universal && recipe.base) {
    fault = "base_model: the universal recipe begins from the closed form; leave it out";
  } else if (rings && recipe.method == Method::kPaper) {
    fault = "recipe: the paper's is for planar networks; leave it out";
  } else if (rings && recipe.projection != Projection::kRing) {
    fault = "projection: rings have only their own; leave it out";
  } else if (rings && !universal && recipe.matching_steps != 0) {
    fault = "matching_steps: rings learn from motion through rollouts alone; give epochs instead";
  } else if (rings && !universal && recipe.depth == 0) {
    fault = "depth: 0 is the closed form, which has no weights to train; give 1 or more";
  }
  return fault ? absl::InvalidArgumentError(fault) : absl::OkStatus();
}

absl::Status Check(const Recipe& recipe) {
  SLINKY_RETURN_IF_ERROR(CheckRings(recipe));
  SLINKY_RETURN_IF_ERROR(CheckCount("width", recipe.width, 1, kMaxWidth));
  SLINKY_RETURN_IF_ERROR(CheckCount(
      "depth", recipe.depth, recipe.architecture == Architecture::kPaper ? 1 : 0, kMaxDepth));
  SLINKY_RETURN_IF_ERROR(CheckCount("matching_steps", recipe.matching_steps, 0, kMaxTrainingSteps));
  SLINKY_RETURN_IF_ERROR(
      CheckCount("epochs", recipe.epochs, recipe.matching_steps == 0 ? 1 : 0, kMaxTrainingSteps));
  if (!(recipe.learning_rate > 0 && std::isfinite(recipe.learning_rate))) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "learning_rate: %g is not a positive number; try 0.001", recipe.learning_rate));
  }
  return recipe.base ? CheckAgainstBase(recipe) : absl::OkStatus();
}

// Cosine annealing: from 1 at the first of `count` steps towards 0 at the last.
double Annealing(int step, int count) {
  return (1 + std::cos(std::numbers::pi * step / count)) / 2;
}

// The architecture, width and depth that apply where `options` name none.
Network DefaultShape(const TrainingOptions& options) {
  if (options.base) return options.base->data().network;
  if (options.method == Method::kUniversal || options.architecture == Architecture::kRing) {
    return {.architecture = Architecture::kRing, .width = kRingWidth, .depth = kRingDepth};
  }
  const Architecture architecture = options.architecture.value_or(
      options.method == Method::kPaper ? Architecture::kPaper : Architecture::kBond);
  if (architecture == Architecture::kPaper) return PaperNetwork(kPaperWidth, kPaperDepth);
  return {.architecture = Architecture::kBond, .width = kBondWidth, .depth = kBondDepth};
}

Defaults DefaultsFor(const TrainingOptions& options, Architecture architecture) {
  if (options.method == Method::kPaper) return kPaperRecipe;
  if (options.method == Method::kUniversal) return kUniversal;
  if (architecture == Architecture::kRing) return kStandardRings;
  Defaults defaults = architecture == Architecture::kPaper ? kStandardPaper : kStandardBond;
  if (options.base) defaults.learning_rate = kFineTuningRate;
  return defaults;
}

void Randomize(const Layer& layer, double spread, Random& random, std::vector<float>& weights) {
  for (size_t i = layer.offset; i < layer.bias(0); ++i) {
    weights[i] = static_cast<float>(spread * random.Normal());
  }
}

// As the paper's authors begin: each bias is this, and each weight has it as its standard
// deviation.
Network RandomPaperNetwork(const Recipe& recipe, Random& random) {
  constexpr double kSpread = 0.01;
  Network network = PaperNetwork(recipe.width, recipe.depth);
  std::ranges::fill(network.weights, static_cast<float>(kSpread));
  for (const Layer& layer : LayersOf(network)) Randomize(layer, kSpread, random, network.weights);
  return network;
}

// Scales the network's inputs and its energy to the strains of `range`. Gives the energy that each
// of the three linear springs then has at an input of 1, in units of the energy scale.
Vec3 FitScales(const Scenario& scenario, const StrainRange& range, Network& network) {
  // An input is 1 at this many times the greatest stretch, shear or bend of the demonstrations. A
  // bond's stiffness varies slowly with stretch, hardly with shear, and most with bend. The smaller
  // an input stays, the smoother the network is in it, and the better it holds beyond its data.
  const Vec3 headroom =
      network.architecture == Architecture::kBond ? Vec3{2, 6, 0.75} : Vec3{1, 1, 1};
  // A strain whose spring stores less than this share of the fullest one's energy is mostly noise.
  // It is scaled as if it stored this much, so that the network does not magnify it.
  constexpr double kLeastEnergyShare = 0.05;
  // In radii. It keeps the energy scale positive when nothing is strained.
  constexpr double kLeastStretch = 1e-3;

  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  const Vec3 stiffness = {turn.axial_stiffness, turn.shear_stiffness, turn.bending_stiffness};
  const Vec3 greatest = {std::max({range.max_stretch - turn.pitch, turn.pitch - range.min_stretch,
                                   kLeastStretch * scenario.helix()->radius}),
                         range.max_shear, range.max_bend};
  Vec3 stored;
  for (int j = 0; j < 3; ++j) stored[j] = stiffness[j] * greatest[j] * greatest[j] / 2;
  network.rest_stretch = turn.pitch;
  network.energy_scale = *std::ranges::max_element(stored);

  Vec3 unit_energy;
  for (int j = 0; j < 3; ++j) {
    const double share = std::max(stored[j] / network.energy_scale, kLeastEnergyShare);
    unit_energy[j] = share * headroom[j] * headroom[j];
    network.input_scale[j] = std::sqrt(stiffness[j] / (2 * unit_energy[j] * network.energy_scale));
  }
  return unit_energy;
}

// Makes the paper's network three linear springs: its first six features copy the inputs, and the
// last layer weighs their squares. Each of the four mirrored copies supplies a quarter.
void PlantSprings(const Vec3& energy, Network& network) {
  const std::vector<Layer> layers = LayersOf(network);
  for (int o = 0; o < std::min(6, network.width); ++o) {
    for (int i = 0; i < 6; ++i) network.weights[layers.front().weight(o, i)] = o == i ? 1 : 0;
    network.weights[layers.back().weight(0, o)] = static_cast<float>(energy[o % 3] / 4);
  }
}

}  // namespace

absl::StatusOr<Recipe> Recipe::From(const TrainingOptions& options) {
  const Network shape = DefaultShape(options);
  const Defaults defaults = DefaultsFor(options, shape.architecture);
  Recipe recipe = {.method = options.method,
                   .architecture = options.architecture.value_or(shape.architecture),
                   .projection = options.projection,
                   .width = options.width.value_or(shape.width),
                   .depth = options.depth.value_or(shape.depth),
                   .matching_steps = options.matching_steps.value_or(defaults.matching_steps),
                   .epochs = options.epochs.value_or(defaults.epochs),
                   .learning_rate = options.learning_rate.value_or(defaults.learning_rate),
                   .weight_decay = defaults.weight_decay,
                   .windows_in_batch = defaults.windows_in_batch,
                   .seed = options.seed,
                   .base = options.base};
  SLINKY_RETURN_IF_ERROR(Check(recipe));
  return recipe;
}

double Recipe::MatchingRate(int step) const {
  return learning_rate * Annealing(step, matching_steps);
}

double Recipe::RolloutRate(int epoch) const {
  if (method == Method::kPaper) return learning_rate;
  const double share =
      architecture == Architecture::kPaper ? kPaperRolloutShare : kBondRolloutShare;
  return learning_rate * share * Annealing(epoch, epochs);
}

// Windows begin short, since a poor network's rollout soon leaves the data and its gradient then
// means little. The paper starts from random weights, and so from the shortest window of all.
int Recipe::WindowAt(int epoch) const {
  if (method == Method::kPaper) return std::min(2 + epoch / 2, kLongestWindow);
  return std::min(10 + 2 * epoch, kLongestWindow);
}

std::string Recipe::Describe() const {
  constexpr const char* kNames[] = {"standard", "paper", "universal"};
  return absl::StrFormat(
      "%s recipe%s: width %d, depth %d, %d matching steps, %d epochs, learning rate %g, seed %d",
      kNames[static_cast<int>(method)], base ? ", fine-tuned" : "", width, depth, matching_steps,
      epochs, learning_rate, seed);
}

Network InitialRingNetwork(const Recipe& recipe) {
  if (recipe.base) return recipe.base->data().network;
  Network network = {
      .architecture = Architecture::kRing, .width = recipe.width, .depth = recipe.depth};
  network.weights.resize(WeightCount(network));
  Random random(recipe.seed, kWeightStream);
  for (const esnn::BondKind kind : esnn::kBondKinds) {
    const std::vector<Layer> layers = LayersOf(network, kind);
    for (int i = 0; i < recipe.depth; ++i) {
      Randomize(layers[i], kWeightGain / std::sqrt(layers[i].inputs), random, network.weights);
    }
  }
  return network;
}

void DecayMatrices(double share, Network& network) {
  const auto kept = static_cast<float>(1 - share);
  for (const Layer& layer : LayersOf(network)) {
    for (size_t i = layer.offset; i < layer.bias(0); ++i) network.weights[i] *= kept;
  }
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
  // The paper's inputs are in millimetres and tenths of a radian.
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
    Randomize(layers[i], kWeightGain / std::sqrt(layers[i].inputs), random, network.weights);
  }
  if (recipe.architecture == Architecture::kPaper) {
    PlantSprings(energy, network);
  } else {
    // The shear stiffness begins constant, since matching may have to leave it as it is.
    for (const size_t i : ShearWeights(network)) network.weights[i] = 0;
    for (int j = 0; j < 3; ++j) {
      network.weights[layers.back().bias(j)] = static_cast<float>(std::log(energy[j]));
    }
  }
  return network;
}

}  // namespace slinky::training
