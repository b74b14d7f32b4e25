#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>
#include <google/protobuf/unknown_field_set.h>
#include <google/protobuf/util/message_differencer.h>
#include <gtest/gtest.h>

#include <string>

#include "proto/convert/fields.h"
#include "proto/convert/frame.h"
#include "proto/convert/reflection.h"
#include "proto/convert/scenario.h"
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
    if (field->message_type() != nullptr) {
      Fill(field->is_repeated() ? *reflection.AddMessage(&message, field)
                                : *reflection.MutableMessage(&message, field),
           choice);
    } else if (field->is_repeated()) {
      for (int k = 0; k < 3; ++k) reflection.AddDouble(&message, field, 10 * i + k);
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
    EXPECT_EQ(ToProto(scenario).DebugString(), message.DebugString());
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
                   .range_excess = 0.25};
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
