#include "client/cli/terminal.h"

#include <semaphore.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <csignal>
#include <cstdlib>
#include <iostream>
#include <mutex>
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/status_macros.h"
#include "core/text/decode.h"

namespace slinky::cli {
namespace {

using Clock = std::chrono::steady_clock;

constexpr auto kRedrawInterval = std::chrono::milliseconds(80);
constexpr int kBarCells = 24;

std::mutex screen_mutex;
bool bar_is_shown = false;

std::atomic<bool> interrupted = false;
sem_t interruption;

void ClearBar() {
  if (std::exchange(bar_is_shown, false)) std::cerr << "\r\x1b[K";
}

bool BeginsCharacter(char byte) { return static_cast<unsigned char>(byte) >> 6 != 2; }

size_t WidthOf(const std::string& text) { return std::ranges::count_if(text, BeginsCharacter); }

// A line that wrapped could not be drawn over.
std::string CutToScreen(std::string line) {
  winsize size{};
  const size_t columns =
      ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : 80;
  size_t width = 0;
  for (size_t i = 0; i < line.size(); ++i) {
    if (BeginsCharacter(line[i]) && ++width >= columns) line.resize(i);
  }
  return line;
}

void OnSignal(int number) {
  if (interrupted.exchange(true)) _exit(128 + number);
  sem_post(&interruption);
}

}  // namespace

void Print(const std::string& line) {
  const std::lock_guard lock(screen_mutex);
  ClearBar();
  std::cout << line << '\n' << std::flush;
}

void Note(const std::string& line) {
  const std::lock_guard lock(screen_mutex);
  ClearBar();
  std::cerr << text::Printable(line) + "\n";
}

void Warn(const std::string& warning) { Note("warning: " + warning); }

void PrintTable(const std::vector<std::vector<std::string>>& rows) {
  std::vector<size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], WidthOf(text::Printable(row[i])));
    }
  }
  for (const auto& row : rows) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) {
      const std::string cell = text::Printable(row[i]);
      line.append(cell).append(widths[i] - WidthOf(cell) + 2, ' ');
    }
    Print(line.substr(0, line.find_last_not_of(' ') + 1));
  }
}

std::string FormatSeconds(double seconds) {
  if (seconds < 0.00995) return absl::StrFormat("%.2g ms", 1e3 * seconds);
  if (seconds < 0.9995) return absl::StrFormat("%.0f ms", 1e3 * seconds);
  if (seconds < 99.5) return absl::StrFormat("%.2g s", seconds);
  const double minutes = std::round(seconds / 60);
  if (minutes < 100) return absl::StrFormat("%.0f min", minutes);
  return absl::StrFormat("%.0f h %.0f min", std::floor(minutes / 60), std::fmod(minutes, 60));
}

bool ShowsProgress() {
  static const bool shows = [] {
    const char* terminal = std::getenv("TERM");
    return isatty(STDERR_FILENO) == 1 && (terminal == nullptr || std::string(terminal) != "dumb");
  }();
  return shows;
}

// Work that is over before the first redraw never shows a bar.
ProgressBar::ProgressBar(std::string label)
    : label_(std::move(label)), begun_(Clock::now()), next_draw_(begun_ + kRedrawInterval) {}

ProgressBar::~ProgressBar() {
  const std::lock_guard lock(screen_mutex);
  ClearBar();
}

void ProgressBar::Update(double share, const std::string& detail) {
  if (!ShowsProgress() || Clock::now() < next_draw_) return;
  next_draw_ = Clock::now() + kRedrawInterval;
  share = share > 0 ? std::min(share, 1.0) : 0;
  std::string line = text::Printable(label_) + " ";
  for (int i = 0; i < kBarCells; ++i) line += i + 0.5 < share * kBarCells ? "█" : "░";
  absl::StrAppendFormat(&line, " %3.0f%%", 100 * share);
  const double elapsed = std::chrono::duration<double>(Clock::now() - begun_).count();
  if (elapsed > 1 && share > 0.01 && share < 1) {
    absl::StrAppend(&line, "  ", FormatSeconds(std::ceil(elapsed * (1 - share) / share)), " left");
  }
  absl::StrAppend(&line, "  ", text::Printable(detail));
  const std::lock_guard lock(screen_mutex);
  std::cerr << absl::StrCat("\r", CutToScreen(line), "\x1b[K");
  bar_is_shown = true;
}

// A signal handler may do next to nothing, so a thread does the stopping.
std::stop_token Interruption() {
  static const std::stop_token token = [] {
    std::stop_source source;
    sem_init(&interruption, 0, 0);
    std::thread([source]() mutable {
      TEMP_FAILURE_RETRY(sem_wait(&interruption));
      source.request_stop();
    }).detach();
    std::signal(SIGINT, OnSignal);
    std::signal(SIGTERM, OnSignal);
    return source.get_token();
  }();
  return token;
}

bool WasInterrupted() { return interrupted; }

absl::StatusOr<v1::Job> Conclude(const client::Client& client, const std::string& id,
                                 absl::StatusOr<v1::Job> followed) {
  if (followed.ok()) {
    SLINKY_RETURN_IF_ERROR(client::Outcome(*followed));
    return followed;
  }
  const absl::Status& why = followed.status();
  const absl::StatusOr<v1::Job> job = absl::IsUnavailable(why) ? why : client.CancelJob(id);
  const char* fate = !job.ok()                                 ? " may still be running"
                     : job->state() == v1::JOB_STATE_SUCCEEDED ? " has succeeded, and is kept"
                     : job->state() == v1::JOB_STATE_FAILED    ? " has failed"
                                                               : " is cancelled";
  return absl::Status(why.code(), absl::StrCat(why.message(), "; job ", id, fate));
}

}  // namespace slinky::cli
