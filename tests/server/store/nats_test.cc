// What only the cluster back end has: several nodes, leases, and a connection that can fail.
#include "tests/support/nats.h"

#include <cstdlib>
#include <fstream>
#include <future>
#include <set>
#include <thread>

#include "absl/strings/str_cat.h"
#include "server/store/job_record.h"
#include "server/store/nats/job_table.h"
#include "tests/server/store/fixture.h"

namespace slinky::store {
namespace {

using namespace std::chrono_literals;
using ::testing::HasSubstr;
using ::testing::Not;

class Nats : public StoreFixture {
 protected:
  // A node that does nothing by itself.
  std::unique_ptr<nats::Cluster> Parts() {
    return std::make_unique<nats::Cluster>(options_, nats::Client::Connect(options_.nats).value());
  }
  std::filesystem::path Write(const std::string& text) {
    std::ofstream(folder_ / "secret") << text;
    return folder_ / "secret";
  }
};

TEST_F(Nats, AWorkerThatWasReplacedCannotWriteOverItsSuccessor) {
  UseSharedNats();
  ASSERT_OK(Reopen());
  const std::string id = Submit();
  std::unique_ptr<Store> first_node;
  const auto old_claim = Take();
  ASSERT_OK(old_claim->Append(Items(0, 1, "a")));

  // The first node renews too seldom for the lease that the second one sets.
  first_node = std::move(store_);
  options_.nats.lease = 200ms;
  ASSERT_OK(Reopen());
  auto claim = Take();
  ASSERT_NE(claim, nullptr);
  EXPECT_THAT(old_claim->Finish(Items(1, 1, RandomBytes(5000)), absl::OkStatus()),
              FailsWith(Code::kAborted, id));
  EXPECT_TRUE(Eventually([&] { return old_claim->lost().stop_requested(); }));
  ASSERT_OK(claim->Finish(Items(1, 1, "b"), absl::OkStatus()));
  EXPECT_EQ(ReadAll(id), "ab");
}

TEST_F(Nats, AJobWhoseSubmitterDiedHalfWayStillRuns) {
  UseSharedNats();
  ASSERT_OK(Reopen());
  v1::Job job = NewJob();
  nats::StoredJob stored;
  *stored.mutable_record() = NewRecord(NewId(), Lane::kShort, &job);
  stored.mutable_abridged_work()->set_content(job.SerializeAsString());
  ASSERT_OK(Parts()->queue.Push(Lane::kShort, 0, stored.SerializeAsString()));
  EXPECT_EQ(Take()->job().simulation().scenario().duration(), 2.5);
  EXPECT_EQ(jobs().List({})->jobs.size(), 1);
}

TEST_F(Nats, OnlyOldChunksWithoutAnOwnerCountAsOrphans) {
  UseSharedNats();
  ASSERT_OK(Reopen());
  const auto parts = Parts();
  ASSERT_OK_AND_ASSIGN(const nats::Blob kept, parts->blobs.Write("x.kept", "bytes", 0));
  ASSERT_OK_AND_ASSIGN(const nats::Blob orphan, parts->blobs.Write("x.orphan", "bytes", 0));
  const auto alive = [](const std::string& owner) { return owner == "x.kept"; };
  ASSERT_OK(parts->blobs.RemoveOrphans("x.*", alive));
  EXPECT_OK(parts->blobs.Read("x.orphan", orphan));
  ASSERT_OK(parts->blobs.RemoveOrphans("x.*", alive, -1s));
  EXPECT_THAT(parts->blobs.Read("x.orphan", orphan), FailsWith(Code::kDataLoss, "missing"));
  EXPECT_OK(parts->blobs.Read("x.kept", kept));
}

TEST_F(Nats, BadSettingsAndNewerDataAreRefused) {
  UseSharedNats();
  const NatsOptions good = options_.nats;
  options_.nats.prefix = "a.b";
  EXPECT_THAT(Reopen(), FailsWith(Code::kInvalidArgument, "nats-prefix"));
  options_.nats = good;
  options_.nats.replicas = 3;
  EXPECT_THAT(Reopen(), FailsWith(Code::kFailedPrecondition, "nats-replicas"));
  options_.nats = good;
  options_.nats.credentials = folder_ / "missing";
  EXPECT_THAT(Reopen(), FailsWith(Code::kInvalidArgument, "nats-credentials"));
  options_.nats = good;
  ASSERT_OK(Reopen());
  ASSERT_OK(Parts()->bucket.Put("format", "1000"));
  EXPECT_THAT(Reopen(), FailsWith(Code::kFailedPrecondition, "newer release"));
}

TEST_F(Nats, AStreamThatDoesNotAnswerIsAPassingFault) {
  UseSharedNats();
  EXPECT_THAT(Parts()->bucket.Put("key", ""), FailsWith(Code::kUnavailable, "No responders"));
}

TEST_F(Nats, ASilentServerIsGivenUpAndFoundAgain) {
  testing::NatsServers nats;
  ASSERT_OK(nats.Start());
  options_.nats = {.urls = nats.urls(), .timeout = 500ms};
  ASSERT_OK(Reopen());
  nats.SetPaused(true);
  const auto refused = ::testing::Matches(FailsWith(Code::kUnavailable, "not connected"));
  EXPECT_TRUE(Eventually([&] { return refused(jobs().List({}).status()); }));
  nats.SetPaused(false);
  EXPECT_TRUE(Eventually([&] { return jobs().Submit(NewJob("again"), Lane::kShort).ok(); }));
  EXPECT_NE(Take(), nullptr);
  store_.reset();
}

TEST_F(Nats, NeedsTheRightPasswordAndCertificates) {
  const std::string key = folder_ / "key.pem";
  const std::string certificate = folder_ / "certificate.pem";
  ASSERT_EQ(
      std::system(absl::StrCat("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 "
                               "-nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost "
                               "-keyout '",
                               key, "' -out '", certificate, "' 2>/dev/null")
                      .c_str()),
      0);
  testing::NatsServers nats(1, absl::StrCat("authorization { user: lab, password: \"se:cret\" }\n"
                                            "tls { verify: true, timeout: 30, key_file: \"",
                                            key, "\", cert_file: \"", certificate,
                                            "\", ca_file: \"", certificate, "\" }"));
  ASSERT_OK(nats.Start());
  options_.nats = {.urls = absl::StrCat("tls://localhost:", nats.port(0)),
                   .credentials = Write("lab:se:cret\r\n"),
                   .tls_ca = certificate,
                   .tls_certificate = certificate,
                   .tls_key = key,
                   .timeout = 30s};
  ASSERT_OK(Reopen());
  EXPECT_NE(Submit(), "");

  const NatsOptions good = options_.nats;
  options_.nats.tls_ca.clear();
  EXPECT_FALSE(Reopen().ok());
  options_.nats = good;
  options_.nats.credentials.clear();
  options_.nats.urls = absl::StrCat("tls://lab:hunter2@localhost:", nats.port(0));
  const absl::Status refused = Reopen();
  EXPECT_THAT(refused.ToString(), HasSubstr("Authorization Violation"));
  EXPECT_THAT(refused.ToString(), Not(HasSubstr("hunter2")));
}

TEST_F(Nats, OnlyOneOfRacingWritersWinsOnThreeReplicas) {
  testing::NatsServers nats(3);
  ASSERT_OK(nats.Start());
  options_.nats = {.urls = nats.urls(), .timeout = 1s};
  ASSERT_OK(Reopen());

  std::vector<std::future<std::vector<int>>> writers(4);
  for (auto& writer : writers) {
    writer = std::async(std::launch::async, [&] {
      std::vector<int> versions;
      v1::Model model;
      model.set_name("m");
      for (int i = 0; i < 10; ++i) {
        if (const auto added = store_->models().Add(model, "file"); added.ok()) {
          versions.push_back(added->version());
        }
      }
      return versions;
    });
  }
  std::multiset<int> versions;
  for (auto& writer : writers)
    std::ranges::copy(writer.get(), std::inserter(versions, versions.end()));
  ASSERT_FALSE(versions.empty());
  for (const int version : versions) EXPECT_EQ(versions.count(version), 1) << version;
  store_.reset();
}

}  // namespace
}  // namespace slinky::store
