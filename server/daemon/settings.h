// slinkyd's settings. A flag overrides the environment, and the environment the file.
#ifndef SLINKY_SERVER_DAEMON_SETTINGS_H_
#define SLINKY_SERVER_DAEMON_SETTINGS_H_

#include <spdlog/common.h>

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/store.h"
#include "server/telemetry/log.h"

namespace slinky::server {

// `slinkyd --help` describes each.
struct Settings {
  std::string listen;
  // Empty: off.
  std::string http;
  std::vector<std::string> http_origins;
  store::Options store;
  int workers = 0;

  std::string tls_certificate;
  std::string tls_key;
  std::string tls_client_ca;
  std::string tokens;
  bool insecure = false;

  int max_streams = 0;
  int max_sessions = 0;
  int64_t max_message_bytes = 0;
  double max_job_seconds = 0;
  int64_t memory_bytes = 0;

  // A backup to put in the data folder instead of serving.
  std::string restore;

  double drain_seconds = 0;
  double idle_exit_seconds = 0;
  // 0: none.
  int ready_descriptor = 0;
  LogFormat log_format = LogFormat::kJson;
  spdlog::level::level_enum log_level = spdlog::level::info;
};

// `flags` is the command line after the program's name. An error names the flag, the variable, or
// the file and line.
absl::StatusOr<Settings> ReadSettings(const std::vector<std::string>& flags,
                                      const std::map<std::string, std::string>& environment);

std::string Usage();

// The program's version, such as "1.2.3".
std::string Release();

}  // namespace slinky::server

#endif  // SLINKY_SERVER_DAEMON_SETTINGS_H_
