#include <gmock/gmock.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/grpcpp.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/text/decode.h"
#include "google/protobuf/descriptor.pb.h"
#include "grpc/health/v1/health.pb.h"
#include "grpc/reflection/v1alpha/reflection.pb.h"
#include "server/daemon/listener.h"
#include "server/rpc/tokens.h"
#include "tests/server/daemon/fixture.h"

namespace slinky::testing {
namespace {

using server::Access;
using server::Tokens;
using ::testing::HasSubstr;
using ::testing::Not;

constexpr char kFull[] = "full-0123456789abcdef";
constexpr char kRead[] = "read-0123456789abcdef";

// Sends one message to a method of any kind, and reads the first that comes back.
absl::Status CallAny(const std::shared_ptr<grpc::Channel>& channel, const std::string& method,
                     const std::string& token, const google::protobuf::Message& request,
                     google::protobuf::Message* response = nullptr) {
  const auto context = NewContext();
  if (!token.empty()) context->AddMetadata("authorization", "Bearer " + token);
  grpc::CompletionQueue queue;
  const auto done = [&queue] {
    void* tag = nullptr;
    bool ok = false;
    return queue.Next(&tag, &ok) && ok;
  };
  const auto call = grpc::GenericStub(channel).PrepareCall(context.get(), method, &queue);
  call->StartCall(&queue);
  done();
  const grpc::Slice bytes(request.SerializeAsString());
  call->WriteLast(grpc::ByteBuffer(&bytes, 1), {}, &queue);
  done();
  grpc::ByteBuffer answer;
  for (call->Read(&answer, &queue); done(); call->Read(&answer, &queue)) {
    grpc::Slice slice;
    if (response && answer.DumpToSingleSlice(&slice).ok()) {
      response->ParseFromArray(slice.begin(), static_cast<int>(slice.size()));
    }
  }
  grpc::Status status;
  call->Finish(&status, &queue);
  done();
  return convert::FromGrpc(status);
}

// Such as "/slinky.v1.JobService/GetJob", of all the services that reflection lists.
std::vector<std::string> MethodsOf(const std::shared_ptr<grpc::Channel>& channel) {
  namespace reflection = grpc::reflection::v1alpha;
  const auto ask = [&](const reflection::ServerReflectionRequest& request) {
    reflection::ServerReflectionResponse response;
    EXPECT_OK(CallAny(channel, "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", "",
                      request, &response));
    return response;
  };
  reflection::ServerReflectionRequest request;
  request.set_list_services("");
  const auto services = ask(request).list_services_response().service();
  std::vector<std::string> methods;
  for (const auto& service : services) {
    request.set_file_containing_symbol(service.name());
    const auto files = ask(request).file_descriptor_response().file_descriptor_proto();
    google::protobuf::FileDescriptorProto file;
    if (files.empty() || !file.ParseFromString(files[0])) {
      ADD_FAILURE() << "reflection cannot describe " << service.name();
      continue;
    }
    for (const auto& method : file.service(0).method()) {
      methods.push_back(absl::StrCat("/", service.name(), "/", method.name()));
    }
  }
  return methods;
}

using Guarded = ServerTest;

TEST_F(Guarded, EveryMethodButTheProbesNeedsATokenAndEveryChangeAFullOne) {
  ASSERT_OK(server_.Start({"--log-level=debug", "--tokens",
                           Write("tokens", absl::StrCat("full ", kFull, "\nread ", kRead))}));
  const auto channel = server_.Channel();
  const grpc::health::v1::HealthCheckRequest empty;
  const std::vector<std::string> methods = MethodsOf(channel);
  EXPECT_GE(methods.size(), 25);
  EXPECT_THAT(methods, ::testing::Contains("/grpc.health.v1.Health/Check"));
  for (const std::string& method : methods) {
    SCOPED_TRACE(method);
    const std::string name = method.substr(method.rfind('/') + 1);
    if (method.starts_with("/grpc.")) continue;
    if (name == "ServerLive" || name == "ServerReady") {
      EXPECT_OK(CallAny(channel, method, "", empty));
      continue;
    }
    for (const std::string wrong : {"", "full-0123456789abcde", "full-0123456789abcdeff"}) {
      EXPECT_TRUE(absl::IsUnauthenticated(CallAny(channel, method, wrong, empty)));
    }
    bool changes = false;
    for (const char* verb : {"Submit", "Cancel", "Delete", "Upload", "Import", "Session", "Backup",
                             "Batch", "Rollout"}) {
      changes = changes || name.starts_with(verb);
    }
    EXPECT_EQ(absl::IsPermissionDenied(CallAny(channel, method, kRead, empty)), changes);
    const absl::Status full = CallAny(channel, method, kFull, empty);
    EXPECT_FALSE(absl::IsUnauthenticated(full) || absl::IsPermissionDenied(full));
  }
  grpc::health::v1::HealthCheckResponse health;
  ASSERT_OK(CallAny(channel, "/grpc.health.v1.Health/Check", "", empty, &health));
  EXPECT_EQ(health.status(), grpc::health::v1::HealthCheckResponse::SERVING);
  EXPECT_THAT(server_.Log(), Not(HasSubstr("0123456789abcde")));
}

TEST_F(Guarded, ARequestPastTheSizeLimitIsRefused) {
  ASSERT_OK(Start({"--max-message=1MiB"}));
  EXPECT_THAT(calls_->Get(std::string(2 << 20, 'x')), FailsWith(kExhausted, "larger than max"));
  EXPECT_THAT(calls_->Get(std::string(1 << 19, 'x')), FailsWith(kNotFound, ""));
}

class Tls : public ServerTest {
 protected:
  // Makes NAME.pem and NAME.key, signed by itself.
  void MakeCertificate(const std::string& name) const {
    const std::string command = absl::StrCat(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=",
        name, " -addext subjectAltName=IP:127.0.0.1 -out ", Path(name + ".pem"), " -keyout ",
        Path(name + ".key"), " 2>/dev/null");
    ASSERT_EQ(std::system(command.c_str()), 0);
  }

  std::string Path(const std::string& name) const { return server_.folder() / name; }
  std::string Read(const std::string& name) const { return *text::ReadFile(Path(name), 1 << 20); }

  std::vector<std::string> Flags(const std::string& key = "server.key") const {
    return {"--listen=127.0.0.1:0", "--tls-cert", Path("server.pem"), "--tls-key", Path(key)};
  }

  // Gives NOT_FOUND if the call gets through.
  absl::Status CallAs(const std::string& client) const {
    grpc::SslCredentialsOptions options{.pem_root_certs = Read("server.pem")};
    if (!client.empty()) {
      options.pem_private_key = Read(client + ".key");
      options.pem_cert_chain = Read(client + ".pem");
    }
    grpc::ChannelArguments arguments;
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    return Calls(grpc::CreateCustomChannel(server_.address(), grpc::SslCredentials(options),
                                           arguments))
        .Get("none")
        .status();
  }
};

TEST_F(Tls, AdmitsOnlyThoseWhoSpeakItAndThenOnlySignedClients) {
  for (const char* name : {"server", "friend", "stranger"}) MakeCertificate(name);
  EXPECT_THAT(server_.Start(Flags("friend.key")), FailsWith(kUnavailable, "does not go with"));
  EXPECT_THAT(server_.Start(Flags("server.pem")), FailsWith(kUnavailable, "holds no private key"));
  std::vector<std::string> flags = Flags();
  ASSERT_OK(server_.Start(flags));
  EXPECT_THAT(CallAs(""), FailsWith(kNotFound, ""));
  EXPECT_THAT(Calls(server_.Channel()).Get("none"), FailsWith(kUnavailable, ""));
  server_.Kill();

  flags.push_back("--tls-client-ca=" + Path("friend.pem"));
  ASSERT_OK(server_.Start(flags));
  EXPECT_THAT(CallAs("friend"), FailsWith(kNotFound, ""));
  EXPECT_THAT(CallAs("stranger"), FailsWith(kUnavailable, ""));
  EXPECT_THAT(CallAs(""), FailsWith(kUnavailable, ""));
}

// CheckAddresses only reads the settings, so nothing here listens.
TEST(Exposure, BeyondLoopbackNeedsTlsAndAWayToKnowCallers) {
  for (const char* near : {"127.0.0.1:1", "127.9.9.9:1", "[::1]:1", "LocalHost:1", "unix:/a"}) {
    EXPECT_OK(server::CheckAddresses({.listen = near}));
  }
  for (const char* far : {"0.0.0.0:1", "[::]:1", "192.0.2.1:1", "127.0.0.1.example:1"}) {
    const auto refused = FailsWith(kPrecondition, "--insecure");
    EXPECT_THAT(server::CheckAddresses({.listen = far}), refused);
    EXPECT_THAT(server::CheckAddresses({.listen = "unix:/a", .http = far}), refused);
    EXPECT_THAT(server::CheckAddresses({.listen = far, .tokens = "t"}), refused);
    EXPECT_THAT(server::CheckAddresses({.listen = far, .tls_key = "k"}), refused);
    EXPECT_OK(server::CheckAddresses({.listen = far, .tls_key = "k", .tokens = "t"}));
    EXPECT_OK(server::CheckAddresses({.listen = far, .tls_key = "k", .tls_client_ca = "c"}));
    EXPECT_OK(server::CheckAddresses({.listen = far, .insecure = true}));
  }
  for (const char* bad : {"", "7450", ":7450", "::1", "localhost:99999", "unix:", "dns:///a:1"}) {
    EXPECT_THAT(server::CheckAddresses({.listen = bad}), FailsWith(kInvalid, "--listen:")) << bad;
  }
}

TEST(TokenFile, IsReadAsEditorsSaveItAndNeverQuoted) {
  ASSERT_OK_AND_ASSIGN(const Tokens tokens,
                       Tokens::Parse(absl::StrCat("\xEF\xBB\xBF# Lab\r\nFULL\t", kFull,
                                                  " # Robot\r\n\r\n read ", kRead, "\r\n")));
  EXPECT_EQ(tokens.Grant(absl::StrCat("Bearer ", kFull)), Access::kFull);
  EXPECT_EQ(tokens.Grant(absl::StrCat("bearer ", kRead)), Access::kRead);
  for (const std::string& wrong :
       {std::string(kFull), std::string("Bearer "),
        absl::StrCat("Bearer ", kFull, std::string(1, '\0')), "Bearer " + std::string(1000, 'a')}) {
    EXPECT_EQ(tokens.Grant(wrong), Access::kNone);
  }
  EXPECT_THAT(Tokens::Parse("# None yet\n"), FailsWith(kInvalid, "has no token"));
  EXPECT_THAT(Tokens::Parse("full short"), FailsWith(kInvalid, "line 1: a token has"));
  EXPECT_THAT(Tokens::Parse(absl::StrCat("full ", kFull, "\nread ", kFull)),
              FailsWith(kInvalid, "line 2: repeats"));
  EXPECT_THAT(Tokens::Parse(kFull).status().ToString(), Not(HasSubstr(kFull)));
}

}  // namespace
}  // namespace slinky::testing
