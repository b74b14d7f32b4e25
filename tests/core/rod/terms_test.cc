// Each of a rod's terms under the kit.
#include <gtest/gtest.h>

#include <Eigen/Geometry>
#include <numbers>

#include "core/rod/contact/obstacle_finder.h"
#include "core/rod/contact/self_finder.h"
#include "core/rod/reference.h"
#include "core/rod/terms/contact.h"
#include "core/rod/terms/elastic.h"
#include "core/rod/terms/inertia.h"
#include "core/rod/terms/loads.h"
#include "core/rod/terms/ties.h"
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
    hessian.matrix.Clear(at.nodes);
    term.AddHessian(at, &hessian);
    double curvature = Quadratic(hessian.matrix.band(), step);
    const Springs& springs = hessian.matrix.springs();
    for (int k = 0; k < springs.size(); ++k) {
      double stretch = 0;
      for (const Springs::Piece& piece : springs[k])
        stretch += piece.u.cwiseProduct(step.middleCols<2>(piece.edge)).sum();
      curvature += stretch * stretch;
    }
    return curvature;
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

  template <typename Finder>
  testing::TermCase<Space> ContactCase(double disorder) {
    model_ = BuildRodModel(scenario_);
    auto given = Case<InertiaTerm>(disorder);
    given.make = [this] {
      return std::make_unique<ContactTerm>(model_, BarrierOf(scenario_),
                                           std::make_unique<Finder>(scenario_, model_));
    };
    // Gauss-Newton leaves out the gaps' curvature, and frames turn with more than one edge.
    given.hessian_tolerance = 0.05;
    given.gradient_tolerance = 0.02;
    return given;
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

TEST_F(RodTerms, Ties) {
  const RodShape rest = BuildRodShape(scenario_);
  Grip first(model_, kFirstEnd), last(model_, kLastEnd);
  for (Grip* grip : {&first, &last})
    grip->Seize(rest, Eigen::Vector3d::Zero(), Eigen::Vector3d::UnitX());
  surroundings_.holds.emplace_back(model_, first, Clamp{.support = Support::kPin}, Pose{});
  surroundings_.holds.emplace_back(model_, last,
                                   Clamp{.support = Support::kSlider, .axis = {1, 2, 3}}, Pose{});
  auto given = Case<TiesTerm>(0.01);
  given.internal = false;
  Check(given, 1e-3);
}

TEST_F(RodTerms, TurnsOnTurns) {
  for (const Section& section : {scenario_.section, Section{Shape::kCircle, 1e-3, 1e-3}}) {
    scenario_.section = section;
    scenario_.helix()->pitch = 0.96 * section.thickness;
    Check(ContactCase<SelfFinder>(2e-4), 1e-6);
  }
}

// The ball and the shaft touch between nodes, and the plane and the bore at them.
TEST_F(RodTerms, Obstacles) {
  scenario_.helix()->pitch = 0.01;
  const double inside = 0.033 * std::cos(std::numbers::pi / 10) - 1e-3;
  for (const Obstacle& obstacle :
       std::vector<Obstacle>{{Plane{.point = {0, -0.03393, 0}}},
                             {Cylinder{.radius = 0.03395, .bore = true}},
                             {Cylinder{.radius = inside + 5e-5}},
                             {Sphere{.centre = {0.0055, 0, 0}, .radius = inside + 5e-5}}}) {
    scenario_.obstacles = {obstacle};
    surroundings_.obstacles.resize(1);
    auto given = ContactCase<ObstacleFinder>(1e-5);
    given.internal = false;
    Check(given, 1e-7);
  }
}

// The first step gives the contacts their normal forces, and the second sticks or slips under them.
TEST_F(RodTerms, Friction) {
  scenario_.obstacles = {{Plane{.point = {0, -0.03393, 0}}, 0.5}};
  surroundings_.obstacles.resize(1);
  const auto given = ContactCase<ObstacleFinder>(1e-5);
  const auto term = given.make();
  TermHistory history;
  term->Begin(given.at, given.context, {});
  const double barrier = term->Evaluate(given.at);
  term->Finish(given.at, &history);
  for (const double shift : {1e-7, 1e-5}) {
    RodShape shifted = given.at;
    shifted.dofs.row(2).array() += shift;
    term->Begin(given.at, given.context, history);
    Dofs step = ZeroDofs(model_.nodes);
    step.row(0).setConstant(2e-9);
    step.row(2).setConstant(1e-9);
    const double slope = (term->Evaluate(ReferenceMove(shifted, step)) -
                          term->Evaluate(ReferenceMove(shifted, -step))) /
                         2;
    EXPECT_GT(term->Evaluate(shifted), barrier);
    EXPECT_NEAR(Geometry::Slope(*term, shifted, step) / slope, 1, 1e-4);
  }
}

}  // namespace
}  // namespace slinky::rod
