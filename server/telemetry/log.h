// The server's log: spdlog's default logger, one line for each event, on standard error.
#ifndef SLINKY_SERVER_TELEMETRY_LOG_H_
#define SLINKY_SERVER_TELEMETRY_LOG_H_

#include <spdlog/common.h>
#include <spdlog/formatter.h>

#include <memory>
#include <string>

namespace slinky::server {

enum class LogFormat { kJson, kText };

// Whatever bytes a message holds, it stays within its line, and JSON stays valid.
std::unique_ptr<spdlog::formatter> MakeLogFormatter(LogFormat format);

// Also takes in what gRPC logs.
void SetUpLogging(LogFormat format, spdlog::level::level_enum level);

// While it lives, each line that this thread logs carries the field. Keep it on the stack.
class LogField {
 public:
  LogField(const char* key, std::string value);
  ~LogField();
  LogField(const LogField&) = delete;
  LogField& operator=(const LogField&) = delete;

  const char* key() const { return key_; }
  const std::string& value() const { return value_; }
  const LogField* outer() const { return outer_; }

 private:
  const char* key_;
  std::string value_;
  const LogField* outer_;
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_TELEMETRY_LOG_H_
