#include "core/esnn/model.h"

#include <gtest/gtest.h>

#include <functional>
#include <limits>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "core/base/seal.h"
#include "core/esnn/esnn_engine.h"
#include "tests/core/esnn/samples.h"
#include "tests/support/scenarios.h"
#include "tests/support/status.h"

namespace slinky::testing {
namespace {

constexpr auto kInvalid = absl::StatusCode::kInvalidArgument;
constexpr SealedFormat kFormat = {"SLINKYNN", 1, "model", kInvalid};

ModelData SmallModel() {
  ModelData data = LinearSpringModel(PaperSlinky(4))->data();
  data.network = RandomNetwork(Architecture::kPaper, 2, 1, 3);
  data.projection = Projection::kVertex;
  data.recipe = "ξ, η and θ\n1000 epochs";
  data.validation_error = 0.0125;
  return data;
}

std::string SmallFile() { return (*EsnnModel::Create(SmallModel()))->Serialize(); }

TEST(ModelFile, KeepsEveryField) {
  const ModelData want = SmallModel();
  ASSERT_OK_AND_ASSIGN(const auto model, EsnnModel::Parse(SmallFile()));
  const ModelData& got = model->data();
  EXPECT_EQ(got.network, want.network);
  EXPECT_EQ(got.projection, want.projection);
  EXPECT_EQ(got.range, want.range);
  EXPECT_EQ(got.recipe, want.recipe);
  EXPECT_EQ(got.validation_error, want.validation_error);
  EXPECT_EQ(got.material.youngs_modulus, want.material.youngs_modulus);
  EXPECT_EQ(got.material.density, want.material.density);
  EXPECT_OK(CheckFits(PaperSlinky(9), *model));
}

TEST(ModelFile, KeepsWhatIsAbsentAbsent) {
  ModelData data = SmallModel();
  data.range.reset();
  data.validation_error.reset();
  ASSERT_OK_AND_ASSIGN(const auto model, EsnnModel::Parse((*EsnnModel::Create(data))->Serialize()));
  EXPECT_FALSE(model->data().range);
  EXPECT_FALSE(model->data().validation_error);
}

// Written field by field as docs/esnn.md says, so that version 1 stays readable.
TEST(ModelFile, HasTheDocumentedLayout) {
  std::string payload("\0\1\0\1\1\1", 6);
  const auto put = [&](auto value) {
    payload.append(reinterpret_cast<char*>(&value), sizeof value);
  };
  put(int32_t{1});
  put(int32_t{1});
  for (const double number : {1e-3, 2.0, 3.0, 4.0, 5.0, 0.03, 2e-3, 3e-3, 1e-3, 7e10, 0.25, 8e3,
                              0.1, 0.2, 0.3, 0.4, 0.5}) {
    put(number);
  }
  put(uint64_t{2});
  payload += "hi";
  for (int i = 0; i < 10; ++i) put(static_cast<float>(i));

  ASSERT_OK_AND_ASSIGN(const auto model, EsnnModel::Parse(Seal(kFormat, payload)));
  const ModelData& data = model->data();
  EXPECT_EQ(
      data.network,
      (Network{Architecture::kBond, 1, 1, 1e-3, {2, 3, 4}, 5, {0, 1, 2, 3, 4, 5, 6, 7, 8, 9}}));
  EXPECT_EQ(data.projection, Projection::kVertex);
  EXPECT_EQ(data.section.torsion_constant, TorsionConstant::kPolar);
  EXPECT_EQ(std::vector({data.radius, data.pitch, data.section.width, data.section.thickness,
                         data.material.youngs_modulus, data.material.poisson_ratio,
                         data.material.density, *data.validation_error}),
            std::vector({0.03, 2e-3, 3e-3, 1e-3, 7e10, 0.25, 8e3, 0.5}));
  EXPECT_EQ(data.range, (StrainRange{0.1, 0.2, 0.3, 0.4}));
  EXPECT_EQ(model->Serialize(), Seal(kFormat, payload));
}

TEST(ModelFile, RefusesEveryCutAndEveryChangedByte) {
  const std::string file = SmallFile();
  for (size_t i = 0; i < file.size(); ++i) {
    std::string changed = file;
    changed[i] ^= 0x10;
    EXPECT_THAT(EsnnModel::Parse(changed), FailsWith(kInvalid, "model file")) << i;
    EXPECT_THAT(EsnnModel::Parse(file.substr(0, i)), FailsWith(kInvalid, "model file")) << i;
  }
  EXPECT_THAT(EsnnModel::Parse(file + "\n"), FailsWith(kInvalid, "damaged"));
  EXPECT_THAT(EsnnModel::Parse(Seal({"SLINKYNN", 3}, "")), FailsWith(kInvalid, "version 3"));
}

// A checksum does not stop a file that another program wrote wrongly.
TEST(ModelFile, WithWrongFieldsUnderARightChecksumIsRefusedOrRuns) {
  Scenario scenario = Hanging(4);
  scenario.start.equilibrium = true;
  const std::string file = NonlinearSpringModel(scenario)->Serialize();
  const std::string payload(*Unseal(kFormat, file));
  std::mt19937 random(1);
  int refused = 0, ran = 0;
  for (int trial = 0; trial < 600; ++trial) {
    std::string changed = payload;
    changed[random() % (trial % 2 ? 180 : changed.size())] = static_cast<char>(random());
    const auto model = EsnnModel::Parse(Seal(kFormat, changed));
    refused += !model.ok();
    if (!model.ok()) continue;
    const auto engine = CreateEsnnEngine(scenario, *model);
    ran += engine.ok() && (*engine)->Start(NeverStop).ok() &&
           (*engine)->AdvanceTo(0.01, NeverStop).ok();
  }
  EXPECT_GT(refused, 20);
  EXPECT_GT(ran, 200);
}

TEST(Model, RefusesBadDataByName) {
  const std::vector<std::pair<std::function<void(ModelData&)>, std::string>> faults = {
      {[](ModelData& m) { m.network.width = 0; }, "width"},
      {[](ModelData& m) { m.network.depth = 1 << 30; }, "depth"},
      {[](ModelData& m) { m.network.weights.pop_back(); }, "weights"},
      {[](ModelData& m) { m.network.weights[3] = std::numeric_limits<float>::infinity(); },
       "weight 3"},
      {[](ModelData& m) { m.network.input_scale[1] = 0; }, "input scale"},
      {[](ModelData& m) { m.radius = -1; }, "radius"},
      {[](ModelData& m) { m.material.youngs_modulus = 0; }, "youngs_modulus"},
      {[](ModelData& m) { m.range = StrainRange{}; }, "least stretch"},
      {[](ModelData& m) { m.validation_error = -1; }, "validation error"},
      {[](ModelData& m) { m.recipe = "\xc3"; }, "recipe"},
      {[](ModelData& m) { m.recipe = "\xed\xa0\x80"; }, "recipe"},
      {[](ModelData& m) { m.recipe = "\x1b[2J"; }, "recipe"},
  };
  for (const auto& [spoil, word] : faults) {
    ModelData data = SmallModel();
    spoil(data);
    EXPECT_THAT(EsnnModel::Create(data), FailsWith(kInvalid, word));
  }
}

TEST(Model, FitsAnyCyclesEndsGravityDensityModulusAndPretension) {
  Scenario scenario = Hanging(500);
  scenario.gravity = {3, 4, 0};
  scenario.material.density = 100;
  scenario.material.youngs_modulus = 1e11;
  scenario.helix()->pretension = 0.1;
  scenario.section.thickness = 0.0006776;
  EXPECT_OK(CheckFits(scenario, *LinearSpringModel(PaperSlinky(4))));
}

TEST(Model, RefusesWhatItWasNotTrainedForWithTheRemedy) {
  const auto move = [](Scenario& s, const Pose& pose) {
    s.ends[kLastEnd].clamp->keyframes = {{1, {}}, {2, pose}};
  };
  const std::vector<std::pair<std::function<void(Scenario&)>, std::string>> faults = {
      {[](Scenario& s) { s.helix()->radius = 0.05; }, "slinky.radius: 0.05 m"},
      {[](Scenario& s) { s.helix()->pitch = 0.002; }, "slinky.pitch"},
      {[](Scenario& s) { s.section.width = 0.003; }, "section.rectangle.width"},
      {[](Scenario& s) { s.section.thickness = 0.0007; }, "section.rectangle.thickness"},
      {[](Scenario& s) { s.section.shape = Shape::kCircle; }, "section: circle"},
      {[](Scenario& s) { s.section.torsion_constant = {}; }, "section.torsion_constant"},
      {[](Scenario& s) { s.material.poisson_ratio = 0.3; }, "material.poisson_ratio"},
      {[](Scenario& s) { s.body = Polyline{}; }, "rod"},
      {[](Scenario& s) { s.gravity[2] = 1; }, "gravity"},
      {[](Scenario& s) { s.start.velocity[2] = 1; }, "start.velocity"},
      {[](Scenario& s) {
         s.loads = {{}, {.force = {0, 0, 1}}};
       },
       "loads[1].force"},
      {[](Scenario& s) {
         s.loads = {{.torque = {1, 0, 0}}};
       },
       "loads[0].torque"},
      {[&](Scenario& s) {
         move(s, {.translation = {0, 0, 1}});
       },
       "last_end.clamp.keyframes[1].translation"},
      {[&](Scenario& s) {
         move(s, {.rotation = {0, 1, 0}});
       },
       "keyframes[1].rotation"},
  };
  const auto model = LinearSpringModel(PaperSlinky(4));
  for (const auto& [spoil, word] : faults) {
    Scenario scenario = Sagging(20, 0.1);
    spoil(scenario);
    EXPECT_THAT(CheckFits(scenario, *model), FailsWith(kInvalid, word));
    EXPECT_THAT(CheckFits(scenario, *model), FailsWith(kInvalid, "use the engine der"));
  }
  Scenario endless = Hanging(20);
  endless.material.density = 1e-3;
  endless.duration = 1e6;
  EXPECT_THAT(CheckFits(endless, *model),
              FailsWith(absl::StatusCode::kResourceExhausted, "duration"));
}

}  // namespace
}  // namespace slinky::testing
