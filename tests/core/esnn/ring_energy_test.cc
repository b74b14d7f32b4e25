// The energy of rings in 3D and its derivatives.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <vector>

#include "core/chain/blocks.h"
#include "core/esnn/ring_fit.h"
#include "core/esnn/ring_law.h"
#include "core/scenario/properties.h"
#include "tests/core/esnn/kit.h"
#include "tests/core/esnn/ring_samples.h"
#include "tests/support/status.h"

namespace slinky::testing {
namespace {

using chain::ElasticRings;
using chain::RingEnds;
using chain::RingPoses;
using chain::Sixes;
using std::numbers::pi;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

constexpr int kRings = 19;
constexpr RingEnds kEnds = {{{.clamped = true, .grip_pitch = 0.012}, {}}};

Scenario Coil() {
  return {.body = Helix{.cycles = kRings, .radius = 0.03, .pitch = 0.008, .pretension = 0.2},
          .section = {.width = 2e-3, .thickness = 8e-4},
          .material = {.youngs_modulus = 2e11, .density = 8e3}};
}

double Dot(const Sixes& a, const Sixes& b) {
  double sum = 0;
  for (int k = 0; k < 6; ++k) {
    for (size_t i = 0; i < a.size(); ++i) sum += a[k][i] * b[k][i];
  }
  return sum;
}

// Forces and torques, each to `tolerance` times the largest of its own kind.
void ExpectSame(const Sixes& got, const Sixes& want, double tolerance) {
  for (const int first : {0, 3}) {
    double largest = 0, miss = 0;
    for (int k = first; k < first + 3; ++k) {
      for (size_t i = 0; i < want.size(); ++i) {
        largest = std::max(largest, std::abs(want[k][i]));
        miss += std::pow(got[k][i] - want[k][i], 2);
      }
    }
    EXPECT_LT(std::sqrt(miss), tolerance * largest) << "from column " << first;
  }
}

// A law with its chain, evaluated.
struct Evaluated {
  Evaluated(std::unique_ptr<chain::RingElasticity> own, const RingPoses& poses,
            const RingEnds& ends = kEnds)
      : law(std::move(own)), rings(law.get(), poses.size()) {
    rings.SetEnds(ends);
    rings.Evaluate(poses);
  }

  std::unique_ptr<chain::RingElasticity> law;
  ElasticRings rings;
};

class RingEnergy : public ::testing::Test {
 protected:
  Evaluated Plain(const RingPoses& poses, const RingEnds& ends = kEnds) const {
    return {esnn::MakeRingReference(network_, scenario_), poses, ends};
  }
  Evaluated Fast(const RingPoses& poses, const RingEnds& ends = kEnds) const {
    return {std::make_unique<esnn::RingLaw>(network_, scenario_), poses, ends};
  }

  Scenario scenario_ = Coil();
  Network network_ = RandomRingNetwork(11, 2, 1);
  const RingPoses poses_ = RandomRings(kRings, 2);
  const Sixes motion_ = RandomMotions(kRings, 3), weights_ = RandomMotions(kRings, 4);
};

TEST_F(RingEnergy, StrainsAreTheLogarithmInTheHalfwayFrame) {
  for (const double size : {0.0, 0.3, 1.5, 3.1}) {
    const Eigen::Vector3d turn = size * Eigen::Vector3d(2, -1, 2) / 3, offset(0.1, 0.2, -0.3);
    const Eigen::Quaterniond left = Turn({0.3, 2, -1});
    RingPoses poses(2);
    SetRing(0, {1, 2, 3}, left, &poses);
    SetRing(1, Eigen::Vector3d(1, 2, 3) + left * Turn(turn / 2) * offset,
            Eigen::Quaterniond(-(left * Turn(turn)).coeffs()), &poses);
    ForEachSimdTarget([&] {
      chain::RingBonds bonds(2);
      MeasureStrains(poses, &bonds);
      for (int k = 0; k < 3; ++k) {
        EXPECT_NEAR(bonds.strain[k][1], offset[k], 1e-14);
        EXPECT_NEAR(bonds.strain[3 + k][1], turn[k], size < 2 ? 1e-12 : 1e-6);
      }
      EXPECT_NEAR(bonds.range.max_bend, turn.tail<2>().norm(), 1e-6);
    });
  }
}

TEST_F(RingEnergy, ForcesAndTheirDerivativesMatchFiniteDifferences) {
  constexpr double kStep = 1e-5;
  Evaluated at = Plain(poses_);
  const Evaluated ahead = Plain(Moved(poses_, kStep, motion_));
  const Evaluated behind = Plain(Moved(poses_, -kStep, motion_));
  const double slope = (ahead.rings.Energy() - behind.rings.Energy()) / (2 * kStep);
  EXPECT_NEAR(-Dot(at.rings.forces(), motion_), slope, 1e-7 * std::abs(slope));

  const double change =
      (Dot(ahead.rings.forces(), weights_) - Dot(behind.rings.forces(), weights_)) / (2 * kStep);
  Sixes result(kRings);
  at.rings.ForceRates(motion_, &result);
  EXPECT_NEAR(Dot(result, weights_), change, 1e-6 * std::abs(change));
  at.rings.PullBack(weights_, &result);
  EXPECT_NEAR(Dot(result, motion_), change, 1e-6 * std::abs(change));

  std::vector<double> blocks(chain::kBlockValuesPerBody<6> * kRings);
  at.rings.Stiffness(blocks);
  double sum = 0;
  for (int i = 0; i < kRings; ++i) {
    for (int j = std::max(i - 1, 0); j < std::min(i + 2, kRings); ++j) {
      for (int k = 0; k < 36; ++k) {
        sum += weights_[k / 6][i] * blocks[chain::BlockIndex<6>(i, j, k / 6, k % 6)] *
               motion_[k % 6][j];
      }
    }
  }
  EXPECT_NEAR(-sum, change, 1e-6 * std::abs(change));
}

TEST_F(RingEnergy, TheKernelIsTheReferenceOnEveryInstructionSet) {
  const RingEnds clamped = {{{true, 0.012}, {true, 0.005}}};
  for (const Network& network :
       {network_, RandomRingNetwork(16, 1, 5), esnn::ClosedFormModel()->data().network,
        esnn::ClosedFormModel(true)->data().network}) {
    network_ = network;
    for (const auto& [rings, ends] :
         {std::pair(kRings, kEnds), {2, clamped}, {3, clamped}, {16, {}}}) {
      SCOPED_TRACE(::testing::Message() << "depth " << network.depth << ", rings " << rings);
      const RingPoses poses = RandomRings(rings, rings);
      const Sixes weights = RandomMotions(rings, 6);
      Evaluated want = Plain(poses, ends);
      Sixes wanted(rings), got(rings);
      want.rings.PullBack(weights, &wanted);
      ForEachSimdTarget([&, &ends = ends] {
        Evaluated fast = Fast(poses, ends);
        EXPECT_NEAR(fast.rings.Energy(), want.rings.Energy(), 1e-4 * want.rings.Energy());
        ExpectSame(fast.rings.forces(), want.rings.forces(), 2e-5);
        fast.rings.PullBack(weights, &got);
        ExpectSame(got, wanted, 2e-5);
      });
    }
  }
}

TEST_F(RingEnergy, TheGradientByTheWeightsMatchesFiniteDifferences) {
  ForEachSimdTarget([&] {
    esnn::RingLaw law(network_, scenario_);
    ElasticRings rings(&law, kRings);
    rings.SetEnds(kEnds);
    rings.Evaluate(poses_);
    law.Learn();
    Sixes unused(kRings);
    rings.PullBack(weights_, &unused);
    std::vector<double> gradient(network_.weights.size());
    law.AddWeightGradient(gradient);
    const std::vector<double> nudges = RandomValues(gradient.size(), 7);
    for (const Layer& layer : LayersOf(network_)) {
      Network above = network_, below = network_;
      double predicted = 0;
      for (size_t i = layer.offset; i < layer.end(); ++i) {
        above.weights[i] += static_cast<float>(1e-4 * nudges[i]);
        below.weights[i] -= static_cast<float>(1e-4 * nudges[i]);
        predicted += gradient[i] * (double{above.weights[i]} - below.weights[i]);
      }
      const auto power = [&](const Network& network) {
        return -Dot(Evaluated(esnn::MakeRingReference(network, scenario_), poses_).rings.forces(),
                    weights_);
      };
      EXPECT_NEAR(power(above) - power(below), predicted, 1e-3 * std::abs(predicted));
    }
  });
}

// Each image maps points by `map`, and a ring's own axes by `relabel`.
TEST_F(RingEnergy, IsSymmetricUnderRigidMotionsReversalAndMirrors) {
  for (uint32_t seed = 0; seed < 8; ++seed) {
    const bool reversed = seed & 1, mirrored = seed & 2;
    SCOPED_TRACE(seed);
    network_ = RandomRingNetwork(8, 2, seed);
    scenario_.helix()->left_handed = false;
    const Evaluated original = Fast(poses_);

    const std::vector<double> values = RandomValues(6, seed);
    const Eigen::Vector3d shift(&values[3]);
    const Eigen::Matrix3d mirror = Eigen::Vector3d(1, 1, mirrored ? -1 : 1).asDiagonal();
    const Eigen::Matrix3d map = Turn(3 * Eigen::Vector3d(values.data())) * mirror;
    const Eigen::Matrix3d relabel = mirror * Turn({0, reversed ? pi : 0, 0});
    RingPoses image(kRings);
    Sixes forces(kRings);
    for (int i = 0; i < kRings; ++i) {
      const int j = reversed ? kRings - 1 - i : i;
      SetRing(j, map * CentreOf(poses_, i) + shift,
              Eigen::Quaterniond(map * TurnOf(poses_, i).matrix() * relabel), &image);
      for (const int first : {0, 3}) {
        const Sixes& own = original.rings.forces();
        // A torque is an axial vector.
        const Eigen::Vector3d mapped =
            (first == 3 && mirrored ? -1 : 1) * map *
            Eigen::Vector3d(own[first][i], own[first + 1][i], own[first + 2][i]);
        for (int k = 0; k < 3; ++k) forces[first + k][j] = mapped[k];
      }
    }
    scenario_.helix()->left_handed = mirrored;
    const Evaluated other = Fast(image, reversed ? RingEnds{kEnds[1], kEnds[0]} : kEnds);
    EXPECT_NEAR(other.rings.Energy(), original.rings.Energy(), 1e-6 * original.rings.Energy());
    ExpectSame(other.rings.forces(), forces, 1e-5);
  }
}

TEST_F(RingEnergy, AtRestOnlyPretensionPulls) {
  RingPoses rest(kRings);
  for (int i = 0; i < kRings; ++i) SetRing(i, {0.008 * i, 0, 0}, Turn({0, 0, 0}), &rest);
  const Evaluated at = Fast(rest, {{{true, 0.008}, {}}});
  for (int k = 0; k < 6; ++k) {
    for (int i = 0; i < kRings; ++i) {
      const double pull = k > 0 ? 0 : i == 0 ? 0.2 : i == kRings - 1 ? -0.2 : 0;
      EXPECT_NEAR(at.rings.forces()[k][i], pull, 1e-6);
    }
  }
}

TEST_F(RingEnergy, AClosedCoilHasTheHandbooksStiffnesses) {
  scenario_.helix()->pitch = 1e-9;
  const TurnProperties turn =
      slinky::TurnOf(*scenario_.helix(), scenario_.section, scenario_.material);
  const double twisting =
      WireOf(scenario_.section, scenario_.material).bending_in_width / (2 * pi * 0.03);
  const double wanted[] = {turn.axial_stiffness,   turn.shear_stiffness,
                           turn.shear_stiffness,   twisting,
                           turn.bending_stiffness, turn.bending_stiffness};
  esnn::RingLaw law(esnn::ClosedFormModel()->data().network, scenario_);
  for (int k = 0; k < 6; ++k) {
    Sixes rates(3), stress_rates(3);
    rates[k][1] = 1;
    law.StressRates(Sixes(3), {}, rates, &stress_rates);
    EXPECT_NEAR(stress_rates[k][1], wanted[k], 1e-6 * wanted[k]);
  }
}

TEST(RingModel, KeepsEveryFieldInItsFile) {
  ModelData data = esnn::ClosedFormModel()->data();
  data.network = RandomRingNetwork(3, 1, 1);
  data.wires = {{1, 2}, {0.1, 0.3}, {0.4, 0.5}};
  for (const ModelData& want : {data, esnn::ClosedFormModel(true)->data()}) {
    const std::string file = EsnnModel::Create(want).value()->Serialize();
    EXPECT_EQ(file[8], 2);
    ASSERT_OK_AND_ASSIGN(const auto model, EsnnModel::Parse(file));
    EXPECT_EQ(model->data().network, want.network);
    EXPECT_EQ(model->data().wires, want.wires);
    EXPECT_EQ(model->data().range, want.range);
  }
  data.wires.pitch.high = 0;
  EXPECT_THAT(EsnnModel::Create(data), FailsWith(absl::StatusCode::kInvalidArgument, "pitch"));
}

TEST(RingModel, WarnsOfEachPropertyOutsideItsWires) {
  const auto model = esnn::ClosedFormModel();
  Scenario scenario = Coil();
  scenario.section.width = 5 * scenario.section.thickness;
  scenario.helix()->pitch = scenario.helix()->radius;
  EXPECT_THAT(esnn::RingWireWarnings(model->data(), scenario), IsEmpty());
  scenario.section.width *= 1.2;
  scenario.material.poisson_ratio = 0.1;
  *scenario.helix()->pitch *= 1.2;
  EXPECT_THAT(esnn::RingWireWarnings(model->data(), scenario),
              ElementsAre(HasSubstr("section: "), HasSubstr("material.poisson_ratio: it is 0.1"),
                          HasSubstr("slinky.pitch: ")));
}

}  // namespace
}  // namespace slinky::testing
