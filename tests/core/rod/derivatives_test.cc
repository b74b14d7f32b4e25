// Every gradient and Hessian against finite differences of a plainly written energy.
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <Eigen/Geometry>
#include <functional>
#include <random>

#include "core/rod/elasticity.h"
#include "core/rod/moment_stiffness.h"
#include "core/rod/reference.h"
#include "tests/core/rod/geometry.h"
#include "tests/support/scenarios.h"

namespace slinky::rod {
namespace {

using Energy = std::function<double(const RodShape&)>;

double Dot(const Dofs& a, const Dofs& b) { return a.cwiseProduct(b).sum(); }

double Slope(const Energy& energy, const RodShape& shape, const Dofs& step) {
  return (energy(ReferenceMove(shape, step)) - energy(ReferenceMove(shape, -step))) / 2;
}

// A short coil that stretches about as easily as it bends, so that neither hides the other.
class Coil : public ::testing::TestWithParam<int64_t> {
 protected:
  Coil() {
    hwy::SetSupportedTargetsForTest(GetParam());
    scenario_.der.nodes_per_cycle = 10;
    model_ = BuildRodModel(scenario_);
    model_.stretch_stiffness *= 1e-4;
  }
  ~Coil() override { hwy::SetSupportedTargetsForTest(0); }

  Dofs Step(double scale) { return RandomStep(model_.nodes, 0.02 * scale, scale, random_); }
  RodShape Bent(double scale) { return ReferenceMove(BuildRodShape(scenario_), Step(scale)); }
  Energy Elastic() const {
    return [this](const RodShape& shape) { return ReferenceEnergy(model_, shape); };
  }

  Elasticity Evaluate(const RodShape& shape) const {
    Elasticity elasticity(model_.nodes);
    EvaluateElasticity(model_, shape, &elasticity);
    return elasticity;
  }

  // stepᵀ H step by the assembled Hessian, over the same by second differences.
  double CurvatureRatio(const RodShape& shape, const Dofs& step, bool with_moments) const {
    std::vector<int> first(model_.nodes);
    for (int i = 0; i < model_.nodes; ++i) first[i] = std::max(0, i - 2 - i % 2);
    Skyline matrix;
    matrix.Reshape(first);
    const Elasticity elasticity = Evaluate(shape);
    AddStiffness(model_, shape, elasticity,
                 model_.stretch_stiffness.cwiseProduct(shape.lengths - model_.rest_lengths),
                 &matrix);
    if (with_moments) AddMomentStiffness(shape, elasticity.moments, &matrix);
    return Quadratic(matrix, step) / (Elastic()(ReferenceMove(shape, step)) - 2 * Elastic()(shape) +
                                      Elastic()(ReferenceMove(shape, -step)));
  }

  Scenario scenario_ = testing::PaperSlinky(2);
  RodModel model_;
  std::mt19937 random_{5};
};

TEST_P(Coil, KernelsEqualTheReference) {
  const RodShape shape = Bent(0.1);
  const Dofs step = Step(0.2);
  RodShape moved(model_.nodes);
  MoveRod(shape, step, 0.5, &moved);
  const RodShape expected = ReferenceMove(shape, 0.5 * step);
  EXPECT_LT((moved.widths - expected.widths).norm(), 1e-13);
  EXPECT_LT((moved.normals - expected.normals).norm(), 1e-13);
  EXPECT_NEAR(Evaluate(moved).energy / Elastic()(expected), 1, 1e-12);
}

TEST_P(Coil, ForcesAreTheEnergysGradient) {
  for (int trial = 0; trial < 5; ++trial) {
    const RodShape shape = Bent(0.15);
    const Dofs step = Step(1e-6);
    EXPECT_NEAR(Dot(Evaluate(shape).gradient, step) / Slope(Elastic(), shape, step), 1, 1e-6);
  }
}

TEST_P(Coil, EnergyAndForcesFollowRigidMotionsAndMirrors) {
  const RodShape shape = Bent(0.1);
  const Elasticity before = Evaluate(shape);
  for (const double hand : {1.0, -1.0}) {
    const Eigen::Vector4d quaternion = Step(1).col(0).normalized();
    const Eigen::Matrix3d map = hand * Eigen::Quaterniond(quaternion).toRotationMatrix();
    RodShape moved = shape;
    moved.dofs.topRows<3>() = (map * shape.dofs.topRows<3>()).array() + 0.3;
    moved.tangents = shape.tangents * map.transpose();
    moved.widths = shape.widths * map.transpose();
    moved.normals = hand * shape.normals * map.transpose();
    // A mirror image is a coil of the other hand.
    const RodModel model = model_;
    model_.rest_strains.rightCols<2>() *= hand;
    model_.rest_twist_sines *= hand;
    const Elasticity after = Evaluate(moved);
    model_ = model;
    EXPECT_NEAR(after.energy / before.energy, 1, 1e-12);
    EXPECT_LT((after.gradient.topRows<3>() - map * before.gradient.topRows<3>()).norm(),
              1e-11 * before.gradient.norm());
  }
}

TEST_P(Coil, GaussNewtonIsTheHessianAtRest) {
  EXPECT_NEAR(CurvatureRatio(BuildRodShape(scenario_), Step(1e-5), false), 1, 1e-6);
}

TEST_P(Coil, MomentsCompleteTheHessianForARotation) {
  const RodShape shape = Bent(0.05);
  const Eigen::Vector3d rotation(3e-4, -2e-4, 4e-4);
  Dofs step = ZeroDofs(model_.nodes);
  for (int i = 0; i < model_.nodes; ++i) {
    step.col(i) << rotation.cross(shape.position(i)), shape.tangents.row(i).dot(rotation);
  }
  EXPECT_NEAR(CurvatureRatio(shape, step, true), 1, 1e-3);
  EXPECT_GT(std::abs(CurvatureRatio(shape, step, false) - 1), 0.01);
}

INSTANTIATE_TEST_SUITE_P(Targets, Coil, ::testing::ValuesIn(hwy::SupportedAndGeneratedTargets()),
                         [](const auto& info) { return hwy::TargetName(info.param); });

}  // namespace
}  // namespace slinky::rod
