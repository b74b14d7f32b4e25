#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>
#include <google/protobuf/unknown_field_set.h>
#include <google/protobuf/util/message_differencer.h>
#include <gtest/gtest.h>

#include <numbers>
#include <string>

#include "proto/convert/fields.h"
#include "proto/convert/frame.h"
#include "proto/convert/reflection.h"
#include "proto/convert/scenario.h"
#include "proto/convert/status.h"
#include "tests/support/scenarios.h"
#include "tests/support/status.h"

namespace slinky::convert {
namespace {

using google::protobuf::util::MessageDifferencer;
using testing::FailsWith;

constexpr absl::StatusCode kInvalid = absl::StatusCode::kInvalidArgument;

// A valid scenario with `text` merged in.
v1::Scenario With(const std::string& text) {
  v1::Scenario message = ToProto(testing::PaperSlinky(10));
  message.clear_gravity();
  EXPECT_TRUE(google::protobuf::TextFormat::MergeFromString(text, &message));
  return message;
}

TEST(Scenario, KeepsEveryField) {
  const v1::Scenario slinky = With(R"(
      slinky { pitch: 0.000677632 pretension: 0.1 } gravity: [1, 2, 3] contact: true damping: 0.5
      first_end { mass: 0.01 clamp { release_at: 0
        keyframes { time: 1 translation: [0.1, 0, 0] rotation: [0, 0, 2] } } }
      start { span: 0.1 equilibrium: true velocity: [4, 5, 6] }
      barrier { stiffness: 7 activation_distance: 1e-5 wall: 3e-4 }
      loads { at: 0 force: [1, 0, 0] torque: [0, 0, 1] from: 0.5 until: 2 } duration: 3
      der { nodes_per_cycle: 8 time_step: 1e-3 integrator: DER_INTEGRATOR_IMPLICIT_EULER }
      esnn { time_step: 2e-3 integrator: ESNN_INTEGRATOR_DORMAND_PRINCE tolerance: 1e-4 })");
  const v1::Scenario rod = With(R"(
      rod { points {} points { x: 1 } points { x: 2 y: 1 z: 1 } width_direction: [0, 1, 0] }
      section { circle { radius: 0.01 } torsion_constant: TORSION_CONSTANT_SAINT_VENANT }
      gravity: [0, 0, 0] der { nodes_per_cycle: 16 })");
  for (const v1::Scenario& message : {slinky, rod}) {
    ASSERT_OK_AND_ASSIGN(const Scenario scenario, FromProto(message));
    EXPECT_TRUE(MessageDifferencer::Equals(ToProto(scenario), message))
        << ToProto(scenario).DebugString();
  }
}

// Gives every field of `message` a value that is not its default. Of a oneof, `choice` picks one.
void Fill(google::protobuf::Message& message, int choice) {
  const google::protobuf::Descriptor& type = *message.GetDescriptor();
  const auto& reflection = *message.GetReflection();
  for (int i = 0; i < type.field_count(); ++i) {
    const google::protobuf::FieldDescriptor* field = type.field(i);
    const auto* oneof = field->real_containing_oneof();
    if (oneof != nullptr && field->index_in_oneof() != choice % oneof->field_count()) continue;
    // Short forms have no member, since they are written out.
    if (field->name() == "line" || field->name() == "tip_over") continue;
    if (field->message_type() != nullptr) {
      Fill(field->is_repeated() ? *reflection.AddMessage(&message, field)
                                : *reflection.MutableMessage(&message, field),
           choice);
    } else if (field->is_repeated()) {
      const int count = field->name() == "quaternion" ? 4 : 3;
      for (int k = 0; k < count; ++k) reflection.AddDouble(&message, field, 10 * i + k);
    } else if (field->type() != field->TYPE_STRING) {
      const std::string value = field->type() == field->TYPE_BOOL   ? "1"
                                : field->type() == field->TYPE_ENUM ? "2"
                                                                    : std::to_string(i + 2);
      ASSERT_TRUE(google::protobuf::TextFormat::ParseFieldValueFromString(value, field, &message));
    }
  }
}

// A field that core/scenario/fields.h lacks would be ignored without a word.
TEST(Scenario, HasAMemberForEveryField) {
  for (int choice = 0; choice < 5; ++choice) {
    v1::Scenario message;
    Fill(message, choice);
    Scenario scenario;
    ASSERT_OK(ReadFields(message, {}, scenario));
    v1::Scenario written;
    WriteFields(scenario, written);
    EXPECT_EQ(written.DebugString(), message.DebugString());
  }
}

TEST(Scenario, FillsInTheDefaults) {
  v1::Scenario message = With("loads {}");
  message.clear_contact();
  message.clear_frame_interval();
  message.mutable_material()->clear_poisson_ratio();
  ASSERT_OK_AND_ASSIGN(const Scenario scenario, FromProto(message));
  EXPECT_EQ(scenario.gravity, (Vec3{0, -9.8, 0}));
  EXPECT_TRUE(scenario.contact);
  EXPECT_EQ(scenario.frame_interval, 0.01);
  EXPECT_EQ(scenario.material.poisson_ratio, 0.3);
  EXPECT_EQ(scenario.loads.at(0).at, 1);
}

TEST(Scenario, RefusesByName) {
  EXPECT_THAT(FromProto(v1::Scenario()), FailsWith(kInvalid, "slinky: is missing"));
  EXPECT_THAT(FromProto(With("gravity: [0, 1]")), FailsWith(kInvalid, "gravity: a list of 2"));
  EXPECT_THAT(FromProto(With("last_end { clamp { keyframes { time: 1 rotation: 1 } } }")),
              FailsWith(kInvalid, "last_end.clamp.keyframes[0].rotation:"));
  EXPECT_THAT(FromProto(With("start { from_job: 'a' span: 0.1 }")),
              FailsWith(kInvalid, "leave out start.span"));
  EXPECT_THAT(FromProto(With("material { density: nan }")),
              FailsWith(kInvalid, "material.density:"));
}

TEST(Scenario, CountsCyclesFromTurns) {
  ASSERT_OK_AND_ASSIGN(const Scenario part, FromProto(With("slinky { cycles: 0 turns: 6.5 }")));
  EXPECT_EQ(part.helix()->cycles, 7);
  EXPECT_OK(FromProto(ToProto(part)));
  ASSERT_OK_AND_ASSIGN(const Scenario whole, FromProto(With("slinky { cycles: 0 turns: 6 }")));
  EXPECT_EQ(whole.helix()->cycles, 6);
  EXPECT_EQ(whole.helix()->turns, std::nullopt);
  EXPECT_THAT(FromProto(With("slinky { turns: 6 }")),
              FailsWith(kInvalid, "slinky.turns: 6 cannot"));
  EXPECT_THAT(FromProto(With("slinky { turns: nan }")), FailsWith(kInvalid, "slinky.turns: nan"));
}

TEST(Scenario, WritesOutAStraightRod) {
  ASSERT_OK_AND_ASSIGN(const Scenario scenario,
                       FromProto(With("rod { line { from: [1, 0, 0] to: [1, 2, 0] edges: 2 } } "
                                      "der { nodes_per_cycle: 16 }")));
  EXPECT_THAT(scenario.polyline()->points,
              ::testing::ElementsAre(Vec3{1, 0, 0}, Vec3{1, 1, 0}, Vec3{1, 2, 0}));
  EXPECT_THAT(FromProto(With("rod { line { to: [1, 0, 0] edges: 0 } }")),
              FailsWith(kInvalid, "rod.line.edges: 0"));
  EXPECT_THAT(FromProto(With("rod { line {} }")), FailsWith(kInvalid, "rod.line.to:"));
}

TEST(Scenario, WritesOutTheHandThatTipsASlinkyOver) {
  const std::string stairs =
      "obstacles { stairs { edge: [0, 0, 0.05] forward: [0, 0, 2] rise: 0.1 run: 0.2 steps: 3 } }";
  ASSERT_OK_AND_ASSIGN(const Scenario scenario,
                       FromProto(With(stairs + "slinky { axis: [0, 1, 0] } "
                                               "start { tip_over { drop: 0.01 duration: 2 } }")));
  const Clamp& hand = scenario.ends[kLastEnd].clamp.value();
  EXPECT_EQ(hand.release_at, 2);
  EXPECT_EQ(hand.keyframes.back().time, 2);
  // Above the middle of the first tread, and upside down by a turn that takes y towards z.
  const auto near = [](const Vec3& to) {
    return ::testing::Pointwise(::testing::DoubleNear(1e-9), to);
  };
  EXPECT_THAT(hand.keyframes.back().pose.translation, near({0, -0.01, 0.15}));
  EXPECT_THAT(hand.keyframes.back().pose.rotation, near({std::numbers::pi, 0, 0}));
  EXPECT_THAT(FromProto(With(stairs + "start { tip_over {} }")), FailsWith(kInvalid, "upright"));
  EXPECT_THAT(FromProto(With("start { tip_over {} }")), FailsWith(kInvalid, "stairs"));
}

TEST(Status, CarriesItsDetailsOverGrpc) {
  const absl::Status full = absl::ResourceExhaustedError("no room");
  EXPECT_TRUE(IsQueueFull(FromGrpc(ToGrpc(MarkQueueFull(full)))));
  EXPECT_EQ(FromGrpc(ToGrpc(full)), full);
}

TEST(Scenario, RefusesWhatANewerClientSends) {
  v1::Scenario message = With("loads {} loads {}");
  v1::Load::GetReflection()->MutableUnknownFields(message.mutable_loads(1))->AddVarint(99, 1);
  EXPECT_THAT(FromProto(message), FailsWith(kInvalid, "loads[1].#99:"));
  EXPECT_THAT(FromProto(With("der { integrator: 7 }")), FailsWith(kInvalid, "der.integrator: 7"));
}

TEST(Frame, SurvivesTheWireAndOverwritesAnOldMessage) {
  const Frame full{.time = 1.5,
                   .bars = {{1, 2, 3, 4, 5, 6}, {7, 8, 9, 10, 11, 12}},
                   .nodes = {{1, 2, 3}},
                   .energies = {1, 2, 3, 4},
                   .reactions = {Wrench{{1, 2, 3}, {4, 5, 6}}, Wrench{{7, 8, 9}, {}}},
                   .min_gap = 0,
                   .range_excess = 0.25,
                   .rings = {{{1, 2, 3}, {4, 5, 6, 7}, {8, 9, 10}, {11, 12, 13}}},
                   .node_velocities = {{4, 5, 6}},
                   .width_directions = {{0, 1, 0}},
                   .ledger = {1, 2, 3, 4, 5},
                   .obstacle_forces = {{7, 8, 9}},
                   .wire_forces = {{2, 3, 4}},
                   .wire_moments = {{3, 4, 5}},
                   .stress = {6}};
  v1::Frame message;
  for (const Frame& frame : {full, Frame{}}) {
    ToProto(frame, 3, &message);
    ASSERT_OK_AND_ASSIGN(const Frame back, FromProto(message));
    EXPECT_EQ(back, frame);
  }
  message.add_bars(1);
  EXPECT_THAT(FromProto(message), FailsWith(kInvalid, "bars: 1 numbers"));
}

TEST(Fields, QuotesTextOnOneShortLine) {
  EXPECT_EQ(Quoted("a\nb"), "'a\\nb'");
  EXPECT_LT(Quoted(std::string(10'000, 'x')).size(), 100);
}

}  // namespace
}  // namespace slinky::convert
