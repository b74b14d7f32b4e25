#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <memory>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/esnn/model.h"
#include "server/models/registry.h"
#include "server/store/store.h"
#include "tests/server/daemon/fixture.h"

namespace slinky::testing {
namespace {

using ::testing::ElementsAre;
using Models = ServerTest;
using Stub = v1::ModelService::Stub;

std::string SpringsFile() { return LinearSpringModel(PaperSlinky(2))->Serialize(); }

template <typename Request>
Request Naming(const std::string& model) {
  Request request;
  request.set_model(model);
  return request;
}

TEST_F(Models, DownloadAsTheyWereUploadedAndListInPages) {
  ASSERT_OK(Start());
  ASSERT_OK(calls_->UploadSprings(2));
  ASSERT_OK(calls_->UploadSprings(3));
  const auto context = NewContext();
  const auto reader =
      calls_->models->DownloadModel(context.get(), Naming<v1::DownloadModelRequest>("springs@1"));
  std::string file;
  for (v1::DownloadModelResponse part; reader->Read(&part);) file += part.chunk();
  ASSERT_TRUE(reader->Finish().ok());
  EXPECT_TRUE(file == SpringsFile());

  v1::ListModelsRequest request;
  request.set_name(kSprings);
  request.set_page_size(2);
  std::vector<std::string> seen;
  do {
    ASSERT_OK_AND_ASSIGN(const auto page, Call(*calls_->models, &Stub::ListModels, request));
    for (const v1::Model& model : page.models()) seen.push_back(absl::StrCat(model.version()));
    seen.emplace_back("page");
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  EXPECT_THAT(seen, ElementsAre("1", "2", "page", "3", "page"));
}

TEST_F(Models, AJobKeepsItsVersion) {
  ASSERT_OK(Start({"--workers=0"}));
  ASSERT_OK_AND_ASSIGN(const v1::Job queued, calls_->Submit(OnSprings(Bouncing(0.2))));
  ASSERT_OK(calls_->UploadSprings(2));
  server_.Kill();
  ASSERT_OK(Start());
  ASSERT_OK_AND_ASSIGN(const Streamed old, calls_->Stream(queued.id()));
  v1::Simulation simulation = OnSprings(Bouncing(0.2));
  ASSERT_OK_AND_ASSIGN(const Streamed newest, calls_->Run(simulation));
  EXPECT_EQ(newest.job.model_version(), 2);
  EXPECT_FALSE(newest.frames == old.frames);
  simulation.set_model("springs@1");
  EXPECT_TRUE(calls_->Run(simulation)->frames == old.frames);

  ASSERT_OK_AND_ASSIGN(const v1::Job running, calls_->Submit(OnSprings(Endless(10))));
  ASSERT_TRUE(calls_->WaitForFrames(running.id(), 1));
  ASSERT_OK(Call(*calls_->models, &Stub::DeleteModel, Naming<v1::DeleteModelRequest>(kSprings)));
  EXPECT_TRUE(calls_->WaitForFrames(running.id(), calls_->Get(running.id())->frames() + 1));
  EXPECT_THAT(calls_->Submit(simulation), FailsWith(kNotFound, "model:"));
  EXPECT_OK(calls_->Stream(old.job.id(), 0, true));
}

TEST_F(Models, ABadFileOrNameChangesNothing) {
  ASSERT_OK(Start());
  std::string damaged = SpringsFile();
  damaged[damaged.size() / 2] ^= 1;
  EXPECT_THAT(calls_->Upload(kSprings, damaged), FailsWith(kInvalid, ""));
  EXPECT_THAT(calls_->Upload(kSprings, ""), FailsWith(kInvalid, ""));
  for (const std::string& name :
       std::vector<std::string>{"", "..", "../x", "a/b", "a@1", "a\nb", std::string(65, 'a')}) {
    EXPECT_THAT(calls_->Upload(name, SpringsFile()), FailsWith(kInvalid, "name:"));
  }
  const auto get = [&](const std::string& model) {
    return Call(*calls_->models, &Stub::GetModel, Naming<v1::GetModelRequest>(model));
  };
  ASSERT_OK_AND_ASSIGN(const auto found, get(kSprings));
  EXPECT_EQ(found.model().version(), 1);
  EXPECT_EQ(found.model().architecture(), "bond");
  EXPECT_EQ(found.model().slinky().radius(), 0.033);
  EXPECT_THAT(get("springs@2"), FailsWith(kNotFound, "its newest is 1"));
  EXPECT_THAT(get("springs@0"), FailsWith(kInvalid, "model:"));
}

class Registry : public ::testing::Test {
 protected:
  const ScratchFolder folder_;
  const std::string file_ = SpringsFile();
  const std::unique_ptr<store::Store> store_ = *store::Open({.folder = folder_.path()});
  server::ModelRegistry registry_{store_->models(), {{"given", file_}}};
};

TEST_F(Registry, ABundledModelIsVersionOneAndStays) {
  EXPECT_TRUE(registry_.Describe("given")->bundled());
  EXPECT_EQ(registry_.FindQuickly("given")->version, 1);
  EXPECT_EQ(registry_.Add("given", file_)->version(), 2);
  EXPECT_EQ(registry_.FindQuickly("given")->version, 2);
  EXPECT_THAT(registry_.Delete("given@1"), FailsWith(kPrecondition, "comes with the server"));
  ASSERT_OK(registry_.Delete("given"));
  EXPECT_EQ(registry_.FindQuickly("given")->version, 1);
}

TEST_F(Registry, ADamagedVersionLeavesTheOneBeforeInService) {
  ASSERT_OK_AND_ASSIGN(const v1::Model model, registry_.Add("mine", file_));
  ASSERT_OK(store_->models().Add(model, file_.substr(0, 100)));
  EXPECT_EQ(registry_.Find("mine")->version, 1);
  EXPECT_THAT(registry_.Find("mine@2"), FailsWith(absl::StatusCode::kDataLoss, "is damaged"));
  EXPECT_OK(registry_.Delete("mine@2"));
}

TEST_F(Registry, EachModelThatComesWithTheServerLoads) {
  server::ModelRegistry registry(store_->models(), server::BundledModels());
  ASSERT_OK_AND_ASSIGN(const std::vector<v1::Model> models, registry.List(""));
  EXPECT_EQ(models.size(), server::BundledModels().size());
}

}  // namespace
}  // namespace slinky::testing
