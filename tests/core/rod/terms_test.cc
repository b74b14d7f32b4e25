// Each of a rod's terms under the kit.
#include <gtest/gtest.h>

#include <Eigen/Geometry>

#include "core/rod/reference.h"
#include "core/rod/terms/edge_contact.h"
#include "core/rod/terms/elastic.h"
#include "core/rod/terms/inertia.h"
#include "core/rod/terms/loads.h"
#include "core/rod/terms/stack_contact.h"
#include "tests/core/rod/geometry.h"
#include "tests/support/scenarios.h"
#include "tests/support/term_kit.h"

namespace slinky::rod {
namespace {

struct Geometry {
  Dofs RandomStep(const RodShape& at) {
    return rod::RandomStep(at.nodes, 0.02 * scale, scale, random);
  }
  static RodShape Move(const RodShape& at, const Dofs& step, double share) {
    return ReferenceMove(at, share * step);
  }
  static RodShape MoveRigidly(RodShape shape) {
    const Eigen::Matrix3d turn = Eigen::Quaterniond(1, 2, -3, 4).normalized().toRotationMatrix();
    shape.dofs.topRows<3>() = (turn * shape.dofs.topRows<3>()).array() + 0.3;
    for (Triples* axes : {&shape.tangents, &shape.widths, &shape.normals})
      *axes *= turn.transpose();
    return shape;
  }
  static double Slope(slinky::Term<Space>& term, const RodShape& at, const Dofs& step) {
    Dofs gradient = ZeroDofs(at.nodes);
    term.AddGradient(at, &gradient);
    return gradient.cwiseProduct(step).sum();
  }
  static double Curvature(slinky::Term<Space>& term, const RodShape& at, const Dofs& step) {
    Hessian hessian{.exact = true};
    hessian.matrix.Reshape(std::vector<int>(at.nodes, 0));
    term.AddHessian(at, &hessian);
    return Quadratic(hessian.matrix, step);
  }

  double scale;
  std::mt19937 random{5};
};

class RodTerms : public ::testing::Test {
 protected:
  RodTerms() {
    scenario_.der.nodes_per_cycle = 10;
    model_ = BuildRodModel(scenario_);
  }

  // The coil, disturbed by angles of about `disorder`.
  template <typename T, typename... Arguments>
  testing::TermCase<Space> Case(double disorder, Arguments... arguments) {
    const RodShape rest = BuildRodShape(scenario_);
    const RodShape at = ReferenceMove(rest, Geometry{disorder, std::mt19937(1)}.RandomStep(rest));
    return {.make = [=, this] { return std::make_unique<T>(model_, arguments...); },
            .context = {.surroundings = &surroundings_},
            .start = at,
            .at = at};
  }

  static void Check(const testing::TermCase<Space>& given, double scale) {
    Geometry geometry{scale};
    testing::ExpectSoundTerm(given, geometry);
  }

  Scenario scenario_ = testing::PaperSlinky(2);
  RodModel model_;
  Surroundings surroundings_;
};

TEST_F(RodTerms, Elastic) { Check(Case<ElasticTerm>(0.01), 1e-5); }

TEST_F(RodTerms, Inertia) {
  auto given = Case<InertiaTerm>(0.01);
  const Dofs target = BuildRodShape(scenario_).dofs;
  given.context.inertia = 1e6;
  given.context.target = &target;
  given.internal = false;
  Check(given, 1e-4);
}

TEST_F(RodTerms, Loads) {
  surroundings_.gravity = {1, -9, 2};
  surroundings_.loads = {{NodesAt(model_, 1), {0.1, 0.2, -0.3}, Eigen::Vector3d::Zero()}};
  auto given = Case<LoadsTerm>(0.01);
  given.internal = false;
  Check(given, 1e-1);
}

constexpr Barrier kWideBarrier{.stiffness = 1e4, .reach = 1e-3, .wall = 0};

TEST_F(RodTerms, StackContact) {
  auto given = Case<StackContact>(0.004, kWideBarrier);
  given.hessian_tolerance = 0.02;  // Gauss-Newton.
  Check(given, 1e-6);
}

// One turn lies on the other, so edges are nearly parallel, where the barrier fades. Gauss-Newton
// leaves out the fading's curvature.
TEST_F(RodTerms, EdgeContact) {
  model_.nodes_per_cycle = 0;
  auto given = Case<EdgeContact>(0.004, kWideBarrier);
  given.gradient_tolerance = 1e-4;
  given.hessian_tolerance = 1;
  Check(given, 1e-7);
}

}  // namespace
}  // namespace slinky::rod
