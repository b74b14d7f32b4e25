#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>
#include <gtest/gtest.h>

#include <memory>
#include <string>
#include <vector>

#include "inference/grpc_service.grpc.pb.h"
#include "tests/server/daemon/fixture.h"

namespace slinky::testing {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::ElementsAreArray;
using ::testing::Pointwise;
using Stub = inference::GRPCInferenceService::Stub;

// Each is the same number in single and in double precision.
const std::vector<double> kPoses = {0, 0, 0, 0.0078125, 0.001953125, 0.125};

template <typename Message>
Message FromText(const std::string& text) {
  Message message;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &message));
  return message;
}

template <typename T>
std::string Raw(const std::vector<T>& numbers) {
  return {reinterpret_cast<const char*>(numbers.data()), numbers.size() * sizeof(T)};
}

class OpenInference : public ServerTest {
 protected:
  void SetUp() override {
    ASSERT_OK(Start());
    stub_ = inference::GRPCInferenceService::NewStub(server_.Channel());
    auto request = FromText<v1::ComputeForcesRequest>("model: 'springs' bars: 2 stiffness: true");
    request.mutable_poses()->Assign(kPoses.begin(), kPoses.end());
    ASSERT_OK_AND_ASSIGN(
        native_, Call(*calls_->inference, &v1::InferenceService::Stub::ComputeForces, request));
  }

  absl::StatusOr<inference::ModelInferResponse> Infer(const std::string& input,
                                                      const std::string& more = "") const {
    return Call(*stub_, &Stub::ModelInfer,
                FromText<inference::ModelInferRequest>("model_name: 'springs' inputs { " + input +
                                                       " } " + more));
  }

  const std::string kTyped = R"(name: "poses" datatype: "FP64" shape: [1, 2, 3]
      contents { fp64_contents: [0, 0, 0, 0.0078125, 0.001953125, 0.125] })";
  std::unique_ptr<Stub> stub_;
  v1::ComputeForcesResponse native_;
};

TEST_F(OpenInference, DescribesTheServerAndItsModels) {
  EXPECT_TRUE(Call(*stub_, &Stub::ServerLive, {})->live());
  EXPECT_TRUE(Call(*stub_, &Stub::ServerReady, {})->ready());
  EXPECT_EQ(Call(*stub_, &Stub::ServerMetadata, {})->name(), "slinkyd");
  const auto ready = [&](const std::string& text) {
    return Call(*stub_, &Stub::ModelReady, FromText<inference::ModelReadyRequest>(text))->ready();
  };
  EXPECT_TRUE(ready("name: 'springs'"));
  EXPECT_FALSE(ready("name: 'springs' version: '2'"));
  ASSERT_OK(calls_->UploadSprings(2));
  EXPECT_TRUE(ready("name: 'springs' version: '2'"));
  ASSERT_OK_AND_ASSIGN(const auto metadata,
                       Call(*stub_, &Stub::ModelMetadata,
                            FromText<inference::ModelMetadataRequest>("name: 'springs'")));
  EXPECT_THAT(metadata.versions(), ElementsAre("1", "2"));
  EXPECT_THAT(metadata.inputs(0).shape(), ElementsAre(-1, -1, 3));
  EXPECT_EQ(metadata.outputs_size(), 4);
}

TEST_F(OpenInference, AnswersTypedContentsAsComputeForcesDoes) {
  ASSERT_OK_AND_ASSIGN(const auto all, Infer(kTyped, "id: 'mine'"));
  EXPECT_EQ(all.id(), "mine");
  EXPECT_EQ(all.model_version(), "1");
  ASSERT_EQ(all.outputs_size(), 4);
  EXPECT_THAT(all.outputs(0).contents().fp64_contents(), ElementsAreArray(native_.energies()));
  EXPECT_THAT(all.outputs(1).contents().fp64_contents(), ElementsAreArray(native_.forces()));
  EXPECT_THAT(all.outputs(3).contents().fp64_contents(), ElementsAreArray(native_.stiffness()));
  EXPECT_THAT(all.outputs(3).shape(), ElementsAre(1, 2, 3, 3, 3));

  ASSERT_OK_AND_ASSIGN(const auto stiffer, Infer(kTyped, R"(outputs { name: "energy" }
      parameters { key: "youngs_modulus" value { string_param: "138e9" } }
      parameters { key: "priority" value { int64_param: 1 } })"));
  ASSERT_EQ(stiffer.outputs_size(), 1);
  EXPECT_THAT(stiffer.outputs(0).contents().fp64_contents(),
              Pointwise(DoubleNear(1e-8), {2 * native_.energies(0)}));
}

// The bytes are put together from the field numbers in the public specification.
TEST_F(OpenInference, TakesRawContentsAsTheSpecificationLaysThemOut) {
  const auto field = [](int number, const std::string& bytes) {
    return std::string{static_cast<char>(number << 3 | 2), static_cast<char>(bytes.size())} + bytes;
  };
  const std::string forces = Raw(std::vector(native_.forces().begin(), native_.forces().end()));
  const std::string expected =
      field(1, "springs") + field(2, "1") +
      field(5, field(1, "forces") + field(2, "FP64") + field(3, "\1\2\3")) + field(6, forces);
  for (const bool single : {false, true}) {
    inference::ModelInferRequest request;
    ASSERT_TRUE(request.ParseFromString(
        field(1, "springs") +
        field(5, field(1, "poses") + field(2, single ? "FP32" : "FP64") + field(3, "\1\2\3")) +
        field(6, field(1, "forces")) +
        field(7, single ? Raw(std::vector<float>(kPoses.begin(), kPoses.end())) : Raw(kPoses))));
    ASSERT_OK_AND_ASSIGN(const auto response, Call(*stub_, &Stub::ModelInfer, request));
    EXPECT_EQ(response.SerializeAsString(), expected);
  }
}

TEST_F(OpenInference, RefusesTensorsThatDoNotFit) {
  const std::string head = "name: 'poses' datatype: 'FP64' ";
  EXPECT_THAT(Infer("name: 'x'"), FailsWith(kInvalid, "inputs:"));
  EXPECT_THAT(Infer(head + "shape: [2, 3]"), FailsWith(kInvalid, "shape:"));
  EXPECT_THAT(Infer(head + "shape: [4611686018427387904, 4, 3]"), FailsWith(kExhausted, "shape:"));
  EXPECT_THAT(Infer(head + "shape: [1, 2, 3]"), FailsWith(kInvalid, "contents:"));
  EXPECT_THAT(Infer(head + "shape: [1, 2, 3]", "raw_input_contents: 'short'"),
              FailsWith(kInvalid, "48 bytes"));
  EXPECT_THAT(Infer("name: 'poses' datatype: 'INT8' shape: [1, 2, 3]"),
              FailsWith(kInvalid, "datatype:"));
  EXPECT_THAT(Infer(kTyped, "outputs { name: 'torque' }"), FailsWith(kInvalid, "outputs:"));
  EXPECT_THAT(Infer(kTyped, "parameters { key: 'young_modulus' value {} }"),
              FailsWith(kInvalid, "did you mean"));
  EXPECT_THAT(Infer(kTyped, "model_version: '9'"), FailsWith(kNotFound, "version 9"));
}

}  // namespace
}  // namespace slinky::testing
