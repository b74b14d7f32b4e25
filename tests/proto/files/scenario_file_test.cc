#include "proto/files/scenario_file.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>
#include <string>

#include "absl/strings/str_cat.h"
#include "google/protobuf/text_format.h"
#include "google/protobuf/util/json_util.h"
#include "proto/files/dimensions.h"
#include "proto/files/message_reader.h"
#include "slinky/v1/job_service.pb.h"
#include "tests/support/status.h"

namespace slinky::files {
namespace {

using ::slinky::testing::FailsWith;

constexpr auto kInvalid = absl::StatusCode::kInvalidArgument;
constexpr auto kTooLarge = absl::StatusCode::kResourceExhausted;

constexpr char kPlain[] = R"(slinky: {cycles: 8, radius: 0.033}
section:
  circle: {radius: 0.0005}
  torsion_constant: saint_venant
gravity: [9.8, 0, 0]
first_end: {clamp: {release_at: 0}}
last_end: {free: {}}
contact: false
)";

// The scenario in protobuf's own text format, or the error.
std::string Read(const std::string& text, const std::vector<std::string>& assignments = {}) {
  absl::StatusOr<ScenarioFile> file = ScenarioFile::Parse(text, "f");
  absl::Status status = file.status();
  for (const std::string& assignment : assignments) {
    if (status.ok()) status = file->Set(assignment);
  }
  return status.ok() ? file->scenario().ShortDebugString() : std::string(status.message());
}

TEST(ScenarioFile, ReadsAllSpellingsAlike) {
  const std::string expected =
      "slinky { cycles: 8 radius: 0.033 } section { circle { radius: 0.0005 } torsion_constant: "
      "TORSION_CONSTANT_SAINT_VENANT } gravity: 9.8 gravity: 0 gravity: 0 first_end { clamp { "
      "release_at: 0 } } last_end { free { } } contact: false";
  EXPECT_EQ(Read(kPlain), expected);
  EXPECT_EQ(Read(absl::StrCat("```yaml\n  // Pasted.\n", kPlain, "```")), expected);
  EXPECT_EQ(
      Read(R"({"slinky":{"cycles":8.0,"radius":3.3e-2},"section":{"circle":{"radius":"0.5 mm"},
	"torsionConstant":"TORSION_CONSTANT_SAINT_VENANT"},"gravity":[9.8,0,0],"rod":null,
	"firstEnd":{"clamp":{"releaseAt":0}},"lastEnd":{"free":null},"contact":false})"),
      expected);
  EXPECT_EQ(
      Read("\xEF\xBB\xBF---\r\nSlinky:\r\n\tCYCLES: 8\r\n\tRadius: 3,3 cm\r\nsection:\r\n"
           "\t<<: {circle: {radius: 500 um}, torsion_constant: polar}\r\n"
           "\tTorsion Constant: Saint-Venant\r\ngravity: [9.8 m/s², &zero 0, *zero]\r\n"
           "first-end: {clamp: {release_at: 0 s}}\r\nlast_end: free\r\ncontact: No\r\n---\r\n"),
      expected);
  EXPECT_EQ(Read("# 5 \x96 6 \x85 cm\ngravity:\n  -\t1\n\t\n\t# Down.\n"), "gravity: 1");
  EXPECT_EQ(Read("# \xC3\xA9\nfirst_end: {clamp:}\nlast_end: {free:, mass: 1}"),
            Read("first_end: clamp\nlast_end: {free: {}, mass: 1}"));
  EXPECT_EQ(Read("start: # Soon.\n\n{span: 1\n\tcm}\nduration:\n\t2\ngravity:\n  - 1"),
            Read("{start: {span: 0.01}, duration: 2, gravity: [1]}"));
  EXPECT_EQ(Read("gravity: [&a.b 1, &a/\xC3\xA9 2, *a.b]\nduration: *a/\xC3\xA9"),
            Read("{gravity: [1, 2, 1], duration: 2}"));
  EXPECT_THAT(Read("duration: & 1"), ::testing::HasSubstr("not valid YAML"));
  EXPECT_EQ(Read("rod: {points: [[1 cm, 2, 3], {y: 1}]}"),
            "rod { points { x: 0.01 y: 2 z: 3 } points { y: 1 } }");
}

TEST(ScenarioFile, NamesFileLineFieldAndRemedy) {
  const std::pair<const char*, const char*> cases[] = {
      {"\nslinky:\n  cycels: 4", "f:3: slinky.cycels: unknown field; did you mean cycles?"},
      {"density: 4", "f:1: density: unknown field; did you mean material.density?"},
      {"slinky: {radius: 0,033}", "write decimals with a point"},
      {"slinky: {cycles:8}", "put a space after the colon"},
      {"slinky:\n  radius: 33 kg", "f:2: slinky.radius: \"kg\" measures a mass"},
      {"slinky: {cycles: 7.5}", "slinky.cycles: \"7.5\" is not a whole number"},
      {"slinky: {cycles: 3e9}", "slinky.cycles: \"3e9\" is out of range"},
      {"damping: .nan", "damping: \".nan\" is not a number"},
      {"duration:\ndamping: 1", "f:1: duration: the value is missing"},
      {"duration: 1\nDuration: 2", "f:2: duration: given twice"},
      {"first_end: {free: {}, clamp: {}}", "first_end.clamp: cannot go with free"},
      {"first_end: fixed", "first_end: \"fixed\" will not do"},
      {"contact: maybe", "neither true nor false"},
      {"der: {integrator: bdf}", "did you mean bdf2?"},
      {"gravity: 9.8", "gravity: give a list"},
      {"gravity: [1, ~, 3]", "gravity[1]: the entry is empty"},
      {"loads:\n- {}\n- force: [1, 2 s]", "f:3: loads[1].force[1]: \"s\" measures a time"},
      {"rod: {points: [[1, 2]]}", "rod.points[0]: give three numbers"},
      {"duration: 1\n---\nduration: 2", "f:3: not valid YAML or JSON: a second document"},
      {"slinky: {cycles: 8", "not valid YAML"},
      {"loads: &a [*a]", "within its own anchor"},
      {",", "not valid YAML"},
      {"# Nothing.", "there is no scenario"}};
  for (const auto& [text, message] : cases) EXPECT_THAT(Read(text), ::testing::HasSubstr(message));
}

TEST(ScenarioFile, BoundsAliasesAndNesting) {
  std::string laughs = "a0: &a0 [1, 1]\n";
  for (int i = 1; i < 28; ++i) {
    absl::StrAppend(&laughs, "a", i, ": &a", i, " [*a", i - 1, ", *a", i - 1, "]\n");
  }
  EXPECT_THAT(ScenarioFile::Parse(laughs, "f"), FailsWith(kTooLarge, "aliases stand for"));
  const std::string long_text = "a: [&a " + std::string(1 << 20, 'x') + ", *a, *a, *a, *a, *a]";
  EXPECT_THAT(ScenarioFile::Parse(long_text, "f"), FailsWith(kTooLarge, "aliases stand for"));
  EXPECT_THAT(ScenarioFile::Parse(std::string(100'000, '['), "f"), FailsWith(kTooLarge, "nested"));
  EXPECT_THAT(ScenarioFile::Parse("[1, 2, *unread", "f"), FailsWith(kInvalid, "a list"));
}

TEST(ScenarioFile, SetReplacesOneField) {
  EXPECT_EQ(Read("slinky: {cycles: 8, radius: 1}", {"slinky.radius=5 cm", "start.span=1"}),
            "slinky { cycles: 8 radius: 0.05 } start { span: 1 }");
  EXPECT_EQ(Read("slinky: {cycles: 8, radius: 1}", {"slinky={cycles: 3}"}), "slinky { cycles: 3 }");
  EXPECT_EQ(Read("first_end: clamp\ncontact: no", {"first_end.free={}", "contact=null"}),
            "first_end { free { } }");
  EXPECT_EQ(Read("gravity: [1, 2, 3]", {"gravity[0]=7", "gravity.1=null"}),
            "gravity: 7 gravity: 3");
  EXPECT_EQ(Read("duration: 0", {"loads[0].force=[1]", "loads[0].at=0.5", "loads[1]={from: 2}"}),
            "loads { at: 0.5 force: 1 } loads { from: 2 }");

  const std::pair<const char*, const char*> faults[] = {
      {"slinky.cycels=4", "--set: slinky.cycels: unknown field; did you mean cycles?"},
      {"duration", "has no value"},
      {"duration=", "the value is missing"},
      {"=1", "path is missing"},
      {"duration.x=1", "this is one value"},
      {"loads.force=[1]", "index it from 0"},
      {"gravity[4]=1", "has 3 entries"},
      {"gravity=[1", "--set: gravity: not valid YAML"}};
  for (const auto& [assignment, message] : faults) {
    EXPECT_THAT(Read(kPlain, {assignment}), ::testing::HasSubstr(message));
  }
}

TEST(ScenarioFile, AFailedSetChangesNothing) {
  ASSERT_OK_AND_ASSIGN(ScenarioFile file, ScenarioFile::Parse(kPlain, "f"));
  EXPECT_THAT(file.Set("gravity=[1, oops]"), FailsWith(kInvalid, "gravity[1]"));
  EXPECT_EQ(file.scenario().ShortDebugString(), Read(kPlain));
}

TEST(ScenarioFile, LocatesTheServersRefusals) {
  ASSERT_OK_AND_ASSIGN(ScenarioFile file, ScenarioFile::Parse(kPlain, "f"));
  ASSERT_OK(file.Set("slinky={cycles: 1}"));
  const auto place = [&](const char* message) {
    return std::string(file.Locate(absl::InvalidArgumentError(message)).message());
  };
  EXPECT_EQ(place("section.circle.radius: bad"), "f:3: section.circle.radius: bad");
  EXPECT_EQ(place("gravity[1]: bad"), "f:5: gravity[1]: bad");
  EXPECT_EQ(place("slinky.radius: bad"), "--set: slinky.radius: bad");
  EXPECT_EQ(place("material.density: bad"), "f: material.density: bad");
  EXPECT_EQ(place("model: bad"), "model: bad");
}

// Sets every field that it can, so that one added to the API is covered too.
void Fill(google::protobuf::Message& message, std::mt19937& random) {
  using Field = google::protobuf::FieldDescriptor;
  const auto& reflection = *message.GetReflection();
  for (int i = 0; i < message.GetDescriptor()->field_count(); ++i) {
    const Field* field = message.GetDescriptor()->field(i);
    if (random() % 4 == 0) continue;
    const double number =
        std::ldexp(std::normal_distribution<>()(random), static_cast<int>(random() % 80) - 40);
    for (int count = field->is_repeated() ? 3 : 1; count > 0; --count) {
      if (field->message_type() != nullptr) {
        Fill(field->is_repeated() ? *reflection.AddMessage(&message, field)
                                  : *reflection.MutableMessage(&message, field),
             random);
      } else if (field->cpp_type() == Field::CPPTYPE_DOUBLE) {
        EXPECT_TRUE(DimensionOf(*field).has_value()) << field->full_name();
        field->is_repeated() ? reflection.AddDouble(&message, field, number)
                             : reflection.SetDouble(&message, field, number);
      } else if (field->cpp_type() == Field::CPPTYPE_STRING) {
        reflection.SetString(&message, field, "a \"b\": \\ #c\n");
      } else {
        ASSERT_TRUE(google::protobuf::TextFormat::ParseFieldValueFromString("1", field, &message));
      }
    }
  }
}

TEST(ScenarioFile, RandomScenariosRoundTripThroughYamlAndProtobufsJson) {
  std::mt19937 random(3);
  for (int i = 0; i < 100; ++i) {
    v1::Scenario scenario;
    Fill(scenario, random);
    std::string json;
    ASSERT_TRUE(google::protobuf::util::MessageToJsonString(scenario, &json).ok());
    ASSERT_EQ(Read(ToYaml(scenario)), scenario.ShortDebugString()) << ToYaml(scenario);
    ASSERT_EQ(Read(json), scenario.ShortDebugString()) << json;
  }
}

TEST(ReadMessage, ReadsAnyRequest) {
  v1::ListJobsRequest request;
  ASSERT_OK(ReadMessage(R"({"pageSize": "5", "states": ["queued", 4], "group": "007"})", request));
  EXPECT_EQ(request.ShortDebugString(),
            R"(page_size: 5 states: JOB_STATE_QUEUED states: JOB_STATE_FAILED group: "007")");
  EXPECT_EQ(ReadMessage("page_size: x", request).message().substr(0, 10), "page_size:");
}

}  // namespace
}  // namespace slinky::files
