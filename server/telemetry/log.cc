#include "server/telemetry/log.h"

#include <grpc/support/log.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <string_view>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "core/text/decode.h"

namespace slinky::server {
namespace {

thread_local const LogField* innermost_field = nullptr;

// The length of the well-formed UTF-8 sequence of two or more bytes that begins `text`, or 0.
size_t SequenceLength(std::string_view text) {
  const auto byte = [&](size_t i) { return i < text.size() ? static_cast<uint8_t>(text[i]) : 0; };
  const int lead = byte(0);
  if (lead < 0xC2 || lead > 0xF4) return 0;
  const size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  const int lowest = lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
  const int highest = lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
  if (byte(1) < lowest || byte(1) > highest) return 0;
  for (size_t i = 2; i < length; ++i) {
    if ((byte(i) & 0xC0) != 0x80) return 0;
  }
  return length;
}

std::string JsonString(std::string_view text) {
  std::string json = "\"";
  while (!text.empty()) {
    const auto byte = static_cast<uint8_t>(text[0]);
    const size_t sequence = SequenceLength(text);
    if (sequence > 0) {
      json += text.substr(0, sequence);
    } else if (byte < 0x20 || byte >= 0x7F) {
      absl::StrAppendFormat(&json, "\\u%04x", byte);
    } else {
      if (byte == '"' || byte == '\\') json += '\\';
      json += text[0];
    }
    text.remove_prefix(sequence > 0 ? sequence : 1);
  }
  return json + "\"";
}

class Formatter : public spdlog::formatter {
 public:
  explicit Formatter(LogFormat format) : format_(format) {}

  void format(const spdlog::details::log_msg& event, spdlog::memory_buf_t& out) override {
    const std::string time =
        absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::FromChrono(event.time), absl::UTCTimeZone());
    const char* level = spdlog::level::to_string_view(event.level).data();
    const std::string_view message(event.payload.data(), event.payload.size());
    const bool json = format_ == LogFormat::kJson;
    std::string line = json ? absl::StrFormat(R"({"time":"%s","level":"%s","message":%s)", time,
                                              level, JsonString(message))
                            : absl::StrFormat("%s %-7s %s", time, level, text::Printable(message));
    for (const LogField* field = innermost_field; field != nullptr; field = field->outer()) {
      line += json ? absl::StrCat(",\"", field->key(), "\":", JsonString(field->value()))
                   : absl::StrCat("  ", field->key(), "=", text::Printable(field->value()));
    }
    line += json ? "}\n" : "\n";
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
