// The sweep along a Slinky, against the plain geometry of WirePairs.
#include "core/rod/contact/turn_sweep.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <random>

#include "core/rod/contact/wire_pairs.h"
#include "core/rod/reference.h"
#include "tests/core/rod/geometry.h"
#include "tests/support/scenarios.h"

namespace slinky::rod {
namespace {

// The mesh is that of `scenario`, and the shape has `wound` more nodes in a turn.
void ExpectPlainGeometry(Scenario scenario, int wound) {
  const int n = scenario.der.nodes_per_cycle;
  scenario.der.nodes_per_cycle = n + wound;
  RodModel model = BuildRodModel(scenario);
  model.nodes_per_cycle = n;
  const Profile profile = SelfProfile(scenario, model);
  std::mt19937 random(3);
  const RodShape rest = BuildRodShape(scenario);
  const RodShape start = ReferenceMove(rest, RandomStep(model.nodes, 2e-5, 0.01, random));
  const RodShape at = ReferenceMove(start, RandomStep(model.nodes, 3e-4, 0.02, random));
  TurnSweep sweep(model);
  sweep.Begin(start);
  sweep.Follow(start, at, profile);

  const WirePairs pairs(model, profile, start, at);
  const int abreast = sweep.CountAbreast() - 1;
  EXPECT_NEAR(abreast, model.nodes - n - wound, 1);
  int on_face = 0;
  for (int node = 0; node < abreast; ++node) {
    const WirePlace foot = sweep.foot(node);
    ASSERT_GE(pairs.Ahead(at.position(node), foot.edge), 0);
    ASSERT_LT(pairs.Ahead(at.position(node), foot.edge + 1), 0);
    EXPECT_NEAR(foot.edge + foot.along, node + n + wound, 0.2);
    EXPECT_NEAR(foot.along, pairs.Abreast(at.position(node), foot.edge).along, 1e-12);
    const Eigen::Vector3d offset = At(at, foot) - at.position(node);
    EXPECT_NEAR(sweep.height[node], model.hand * pairs.Normal({node, 0}).dot(offset), 1e-15);
    if (sweep.height[node] >= sweep.NearBetweenNodes(profile) ||
        sweep.face_needed[node] >= profile.face()) {
      continue;
    }
    ++on_face;
    const ContactPoint point = pairs.Between({node, 0}, foot, true, false);
    EXPECT_NEAR(sweep.face_gap[node], point.gap, 1e-15);
    EXPECT_LT((sweep.face_normals.row(node).transpose() - point.normal).norm(), 1e-12);
    EXPECT_LT((sweep.face_points.row(node).transpose() - point.point).norm(), 1e-15);
  }
  EXPECT_GT(on_face, abreast * 0.9);
}

TEST(TurnSweep, FindsWhatThePlainGeometryDoesOnEveryTarget) {
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (const int wound : {0, -3, 5}) {
      SCOPED_TRACE(::testing::Message() << hwy::TargetName(target) << " " << wound);
      Scenario scenario = testing::PaperSlinky(4);
      scenario.der.nodes_per_cycle = 14;
      scenario.helix()->left_handed = wound < 0;
      ExpectPlainGeometry(scenario, wound);
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace
}  // namespace slinky::rod
