#include "server/http/http_server.h"

#include <httplib.h>
#include <spdlog/spdlog.h>
#include <sys/socket.h>

#include <atomic>
#include <cerrno>
#include <cstring>
#include <exception>
#include <filesystem>
#include <map>
#include <optional>
#include <string_view>
#include <thread>
#include <type_traits>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "server/http/api.h"
#include "server/http/assets.h"
#include "server/http/body.h"
#include "server/http/connection.h"
#include "server/http/connection_threads.h"
#include "server/http/json.h"
#include "server/http/open_inference.h"
#include "server/http/origins.h"

namespace slinky::http {
namespace {

using Handled = httplib::Server::HandlerResponse;

// Connections beyond those that streams and sessions can hold.
constexpr int kSpareConnections = 128;
constexpr size_t kMaxPathBytes = 1024;
constexpr char kText[] = "text/plain; charset=utf-8";
// An idle connection holds a thread, and must not delay the server's end.
constexpr std::chrono::seconds kKeepAlive{2};
constexpr std::chrono::milliseconds kStopCheckInterval{50};
constexpr std::string_view kLineTooLong =
    "HTTP/1.1 414 URI Too Long\r\nConnection: close\r\nContent-Length: 0\r\n\r\n";

class TaskQueue : public httplib::TaskQueue {
 public:
  explicit TaskQueue(size_t limit) : threads_(std::in_place, limit) {}
  void enqueue(std::function<void()> serve) override { threads_->Start(std::move(serve)); }
  void shutdown() override { threads_.reset(); }

 private:
  std::optional<ConnectionThreads> threads_;
};

// httplib's server, plain or with TLS, but reading through a Connection.
template <typename Base>
class Bounded final : public Base {
 public:
  using Base::Base;

 private:
  bool process_and_close_socket(socket_t socket) override {
    SSL_CTX* tls = nullptr;
    if constexpr (std::is_same_v<Base, httplib::SSLServer>) tls = this->ssl_context();
    Connection connection(socket, tls);
    bool open = connection.Accept();
    while (open && AwaitRequest(connection)) {
      connection.BeginHead();
      bool last = false;
      bool understood = false;
      const auto on_head = [&](httplib::Request&) {
        understood = true;
        connection.BeginBody();
      };
      open = this->process_request(connection, false, last, on_head) && understood && !last;
    }
    if (connection.overrun()) connection.write(kLineTooLong.data(), kLineTooLong.size());
    return true;
  }

  bool AwaitRequest(const Connection& connection) const {
    for (auto waited = kStopCheckInterval;
         this->svr_sock_ != INVALID_SOCKET && waited <= kKeepAlive; waited += kStopCheckInterval) {
      if (connection.AwaitBytes(kStopCheckInterval)) return true;
    }
    return false;
  }
};

void Send(Reply reply, httplib::Response& response) {
  response.status = reply.status;
  for (const auto& [name, value] : reply.headers) response.set_header(name, value);
  if (!reply.stream) {
    if (!reply.body.empty()) response.set_content(reply.body, reply.type);
    return;
  }
  response.set_chunked_content_provider(
      reply.type, [stream = std::move(reply.stream)](size_t, httplib::DataSink& sink) {
        const bool whole = stream([&](std::string_view part) {
          return part.empty() || (sink.is_writable() && sink.write(part.data(), part.size()));
        });
        if (whole) sink.done();
        return whole;
      });
}

// For a request whose body may be unread. httplib would take that body for the next request, whose
// headers a foreign page could then choose; a provider that fails makes it close the connection.
void SendAndClose(const Reply& reply, httplib::Response& response) {
  response.status = reply.status;
  for (const auto& [name, value] : reply.headers) response.set_header(name, value);
  response.set_header("Connection", "close");
  response.set_content_provider(reply.body.size(), reply.type,
                                [body = reply.body](size_t, size_t, httplib::DataSink& sink) {
                                  sink.write(body.data(), body.size());
                                  return false;
                                });
}

// httplib would compress with Brotli at its slowest, and cut any reply to the range asked for.
void IgnoreEncodingAndRange(const httplib::Request& request) {
  auto& changeable = const_cast<httplib::Request&>(request);
  changeable.headers.erase("Accept-Encoding");
  changeable.ranges.clear();
}

bool HasBody(const httplib::Request& request) {
  const std::string length = request.get_header_value("Content-Length");
  return request.has_header("Transfer-Encoding") || (!length.empty() && length != "0");
}

bool IsApi(const std::string& path) { return path.starts_with("/v1/") || IsOpenInference(path); }

Reply DashboardFile(const std::string& path) {
  const std::map<std::string, std::string> types = {{".css", "text/css; charset=utf-8"},
                                                    {".html", "text/html; charset=utf-8"},
                                                    {".js", "text/javascript; charset=utf-8"},
                                                    {".svg", "image/svg+xml"}};
  const auto files = DashboardFiles();
  const auto file = files.find(path == "/" ? "index.html" : std::string_view(path).substr(1));
  if (file == files.end()) {
    return ErrorReply(absl::NotFoundError("there is no page " + convert::Quoted(path)));
  }
  return {.type = types.at(std::filesystem::path(file->first).extension()),
          .body = std::string(file->second)};
}

class Server final : public HttpServer {
 public:
  Server(Options options, OriginPolicy policy, std::unique_ptr<httplib::Server> server)
      : options_(std::move(options)),
        policy_(std::move(policy)),
        api_(options_),
        server_(std::move(server)) {
    Configure();
  }

  ~Server() override {
    api_.Stop();
    server_->stop();
  }

  absl::Status Listen(const std::string& scheme, const std::string& host, int port) {
    // httplib's own options would let two servers share a port.
    int listener = -1;
    server_->set_socket_options([&listener](int socket) {
      const int on = 1;
      setsockopt(listener = socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    });
    errno = 0;
    if (port == 0) {
      port = server_->bind_to_any_port(host);
    } else if (!server_->bind_to_port(host, port)) {
      port = -1;
    }
    if (port < 0) {
      return absl::UnavailableError(absl::StrCat(
          "--http: cannot listen on ", options_.address, ": ",
          listener < 0 ? "the host is unknown" : std::strerror(errno), "; choose another address"));
    }
    listen(listener, SOMAXCONN);  // Its own backlog is 5.
    on_loopback_ = host == "localhost" || host == "::1" || host.starts_with("127.");
    url_ = absl::StrCat(scheme, "://", options_.address.substr(0, options_.address.rfind(':')), ":",
                        port);
    acceptor_ = std::jthread([this] {
      if (!server_->listen_after_bind()) spdlog::error("HTTP: no longer accepting connections");
      ended_ = true;
    });
    // Until it runs, stop() would do nothing.
    while (!server_->is_running() && !ended_) std::this_thread::yield();
    return absl::OkStatus();
  }

  std::string url() const override { return url_; }

 private:
  void Configure() {
    server_->new_task_queue = [this] {
      return new TaskQueue(options_.max_streams + options_.max_sessions + kSpareConnections);
    };
    server_->set_tcp_nodelay(true);
    server_->set_keep_alive_max_count(10'000);
    server_->set_keep_alive_timeout(kKeepAlive.count());
    server_->set_default_headers(
        {{"Cache-Control", "no-store"},
         {"Content-Security-Policy", "default-src 'self'; base-uri 'none'; frame-ancestors 'none'"},
         {"X-Content-Type-Options", "nosniff"}});
    server_->set_pre_routing_handler(
        [this](const httplib::Request& request, httplib::Response& response) {
          return Begin(request, response);
        });
    server_->Post("[^]*", [this](const httplib::Request& request, httplib::Response& response,
                                 const httplib::ContentReader& read) {
      ReadBodyAndAnswer(request, response, read);
    });
    server_->set_exception_handler([](const auto&, httplib::Response& response, const auto&) {
      spdlog::error("HTTP: a request ended with an exception");
      response.status = 500;
    });
    // For what httplib refuses by itself.
    server_->set_error_handler(httplib::Server::HandlerWithResponse(
        [](const httplib::Request& request, httplib::Response& response) {
          if (response.has_header("Content-Type")) return Handled::Unhandled;
          IgnoreEncodingAndRange(request);
          const absl::Status status = response.status < 500
                                          ? absl::InvalidArgumentError("this is no valid request")
                                          : absl::InternalError("the request could not be served");
          SendAndClose(ErrorReply(status, response.status), response);
          return Handled::Handled;
        }));
  }

  // Answers all but a POST with a body.
  Handled Begin(const httplib::Request& request, httplib::Response& response) {
    IgnoreEncodingAndRange(request);
    const auto refuse = [&](const std::string& fault, int status) {
      SendAndClose(ErrorReply(absl::InvalidArgumentError(fault), status), response);
    };
    if (!request.path.starts_with('/') || request.path.size() > kMaxPathBytes) {
      refuse("the path is malformed or too long", 400);
    } else if (!HasBody(request)) {
      Answer(request, "", response);
    } else if (request.method != "POST") {
      refuse("only POST takes a body", 400);
    } else if (request.is_multipart_form_data()) {
      refuse("send the body as it is, not as a form; with curl, use --data-binary", 415);
    } else {
      return Handled::Unhandled;
    }
    return Handled::Handled;
  }

  void ReadBodyAndAnswer(const httplib::Request& request, httplib::Response& response,
                         const httplib::ContentReader& read) {
    Body body(api_, options_, request.get_header_value("Authorization"));
    absl::Status refusal;
    const bool whole = read([&](const char* part, size_t size) {
      refusal = body.Append({part, size});
      return refusal.ok();
    });
    if (whole) return Answer(request, body.Take(), response);
    if (refusal.ok()) {
      refusal = absl::InvalidArgumentError("the body broke off, or its encoding is unknown");
    }
    const auto reply_to = IsOpenInference(request.path) ? OpenInferenceError : ErrorReply;
    SendAndClose(reply_to(refusal, body.too_large() ? 413 : 0), response);
  }

  void Answer(const httplib::Request& request, std::string body, httplib::Response& response) {
    if (const absl::Status admitted = Admit(request); !admitted.ok()) {
      return Send(ErrorReply(admitted), response);
    }
    if (request.has_header("Origin")) {
      response.set_header("Access-Control-Allow-Origin", request.get_header_value("Origin"));
      response.set_header("Vary", "Origin");
    }
    Send(Route({.method = request.method == "HEAD" ? "GET" : request.method,
                .path = request.path,
                .query = request.params,
                .authorization = request.get_header_value("Authorization"),
                .last_event_id = request.get_header_value("Last-Event-ID"),
                .accept = request.get_header_value("Accept"),
                .json_length = request.get_header_value(kJsonLengthHeader),
                .body = std::move(body)}),
         response);
  }

  absl::Status Admit(const httplib::Request& request) const {
    const std::string& path = request.path;
    const std::string host = request.get_header_value("Host");
    // In a cluster, monitors come under service names that nobody should have to list.
    const bool monitored = path == "/healthz" || path == "/readyz" || path == "/metrics";
    if (on_loopback_ || !monitored) SLINKY_RETURN_IF_ERROR(policy_.CheckHost(host));
    // Any site may link to the dashboard.
    const std::string site = IsApi(path) ? request.get_header_value("Sec-Fetch-Site") : "";
    return policy_.CheckOrigin(request.get_header_value("Origin"), host, site);
  }

  Reply Route(const Request& request) {
    if (request.method == "OPTIONS") {
      return {.status = 204,
              .headers = {
                  {"Access-Control-Allow-Methods", "GET, POST, DELETE"},
                  {"Access-Control-Allow-Headers", "Authorization, Content-Type, Last-Event-ID"},
                  {"Access-Control-Max-Age", "600"}}};
    }
    if (request.method != "GET" || IsApi(request.path)) return api_.Answer(request);
    if (request.path == "/metrics") {
      return {.type = "text/plain; version=0.0.4; charset=utf-8", .body = options_.metrics()};
    }
    if (request.path == "/healthz") return {.type = kText, .body = "ok\n"};
    if (request.path == "/readyz") {
      const absl::Status ready = options_.readiness();
      if (ready.ok()) return {.type = kText, .body = "ok\n"};
      return {.status = 503, .type = kText, .body = absl::StrCat(ready.message(), "\n")};
    }
    return DashboardFile(request.path);
  }

  const Options options_;
  const OriginPolicy policy_;
  Api api_;
  const std::unique_ptr<httplib::Server> server_;
  bool on_loopback_ = true;
  std::string url_;
  std::atomic<bool> ended_ = false;
  std::jthread acceptor_;
};

absl::StatusOr<std::unique_ptr<httplib::Server>> MakeServer(const Options& options) {
  if (options.tls_certificate.empty()) return std::make_unique<Bounded<httplib::Server>>();
  auto server = std::make_unique<Bounded<httplib::SSLServer>>(
      options.tls_certificate.c_str(), options.tls_key.c_str(),
      options.tls_client_ca.empty() ? nullptr : options.tls_client_ca.c_str());
  if (!server->is_valid()) {
    return absl::InvalidArgumentError(absl::StrCat("--http: ", options.tls_certificate, " and ",
                                                   options.tls_key,
                                                   " are not a PEM certificate and its key"));
  }
  SSL_CTX_set_min_proto_version(server->ssl_context(), TLS1_2_VERSION);
  // Without this, a browser that resumes a session is turned away if client certificates are on.
  const unsigned char context[] = "slinkyd";
  SSL_CTX_set_session_id_context(server->ssl_context(), context, sizeof context);
  return server;
}

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(Options options) {
  const std::string host = HostOf(options.address);
  const size_t colon = options.address.rfind(':');
  int port = 0;
  if (host.empty() || colon == std::string::npos ||
      !absl::SimpleAtoi(options.address.substr(colon + 1), &port) || port < 0 || port > 65535) {
    return absl::InvalidArgumentError(absl::StrCat("--http: ", convert::Quoted(options.address),
                                                   " is not HOST:PORT, as in 127.0.0.1:8080"));
  }
  const std::string scheme = options.tls_certificate.empty() ? "http" : "https";
  SLINKY_ASSIGN_OR_RETURN(auto policy, OriginPolicy::Create(scheme, host, options.allowed_origins));
  SLINKY_ASSIGN_OR_RETURN(auto listener, MakeServer(options));
  auto server =
      std::make_unique<Server>(std::move(options), std::move(policy), std::move(listener));
  SLINKY_RETURN_IF_ERROR(server->Listen(scheme, host, port));
  return server;
}

}  // namespace slinky::http
