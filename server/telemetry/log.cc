#include "server/telemetry/log.h"

#include <grpc/support/log.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <nlohmann/json.hpp>
#include <string_view>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "core/text/decode.h"

namespace slinky::server {
namespace {

thread_local const LogField* innermost_field = nullptr;

std::string JsonLine(const std::string& time, const char* level, std::string_view message) {
  nlohmann::ordered_json line = {{"time", time}, {"level", level}, {"message", message}};
  for (const LogField* field = innermost_field; field != nullptr; field = field->outer()) {
    line.emplace(field->key(), field->value());
  }
  return line.dump(-1, ' ', false, nlohmann::ordered_json::error_handler_t::replace);
}

std::string TextLine(const std::string& time, const char* level, std::string_view message) {
  std::string line = absl::StrFormat("%s %-7s %s", time, level, text::Printable(message));
  for (const LogField* field = innermost_field; field != nullptr; field = field->outer()) {
    absl::StrAppend(&line, "  ", field->key(), "=", text::Printable(field->value()));
  }
  return line;
}

class Formatter : public spdlog::formatter {
 public:
  explicit Formatter(LogFormat format) : format_(format) {}

  void format(const spdlog::details::log_msg& event, spdlog::memory_buf_t& out) override {
    const std::string time =
        absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::FromChrono(event.time), absl::UTCTimeZone());
    const char* level = spdlog::level::to_string_view(event.level).data();
    const std::string_view message(event.payload.data(), event.payload.size());
    const std::string line =
        (format_ == LogFormat::kJson ? JsonLine : TextLine)(time, level, message) + "\n";
    out.append(line.data(), line.data() + line.size());
  }

  std::unique_ptr<spdlog::formatter> clone() const override { return MakeLogFormatter(format_); }

 private:
  LogFormat format_;
};

void LogForGrpc(gpr_log_func_args* event) {
  spdlog::log(
      event->severity == GPR_LOG_SEVERITY_ERROR ? spdlog::level::warn : spdlog::level::debug,
      "gRPC: {}", event->message);
}

}  // namespace

std::unique_ptr<spdlog::formatter> MakeLogFormatter(LogFormat format) {
  return std::make_unique<Formatter>(format);
}

void SetUpLogging(LogFormat format, spdlog::level::level_enum level) {
  auto logger = std::make_shared<spdlog::logger>("slinkyd",
                                                 std::make_shared<spdlog::sinks::stderr_sink_mt>());
  logger->set_formatter(MakeLogFormatter(format));
  logger->set_level(level);
  spdlog::set_default_logger(std::move(logger));
  gpr_set_log_function(LogForGrpc);
}

LogField::LogField(const char* key, std::string value)
    : key_(key), value_(std::move(value)), outer_(std::exchange(innermost_field, this)) {}

LogField::~LogField() { innermost_field = outer_; }

}  // namespace slinky::server
