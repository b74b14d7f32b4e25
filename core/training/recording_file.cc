#include "core/training/recording_file.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>
#include <span>
#include <tuple>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "core/text/table.h"

namespace slinky::training {
namespace {

using text::Table;

struct Quantity {
  const char* heading;
  text::Dimension dimension;
};
using Quantities = std::vector<Quantity>;

// The columns of our table.
struct Layout {
  const char* body;
  Quantities pose;
  Quantities velocity;
};

Layout BarLayout() {
  return {"bar",
          {{"x", text::kLength}, {"y", text::kLength}, {"alpha", text::kAngle}},
          {{"vx", text::kVelocity}, {"vy", text::kVelocity}, {"omega", text::kAngularVelocity}}};
}

Layout RingLayout() {
  Layout layout = {"ring"};
  for (const char* name : {"x", "y", "z"}) layout.pose.push_back({name, text::kLength});
  for (const char* name : {"qw", "qx", "qy", "qz"}) layout.pose.push_back({name, {}});
  for (const char* name : {"vx", "vy", "vz"}) layout.velocity.push_back({name, text::kVelocity});
  for (const char* name : {"wx", "wy", "wz"})
    layout.velocity.push_back({name, text::kAngularVelocity});
  return layout;
}

std::string Headings(const Quantities& quantities) {
  return absl::StrJoin(quantities, ",",
                       [](std::string* out, const Quantity& q) { *out += q.heading; });
}

// Of the interval. It allows for a camera's jitter, and is far below a dropped frame.
constexpr double kTimeTolerance = 0.07;
// Cameras run at multiples of these rates, in frames a second; the likeliest come first.
constexpr std::array kRateSteps = {60.0, 50.0, 30.0, 25.0, 24.0, 10.0, 1.0};
// How far a time that was read as a decimal may be from a whole number of its last digit's units.
constexpr double kReadingError = 1e-6;

// The unit of the last decimal that these times were written with, if that is under half of
// `interval`: any coarser, and a dropped frame would pass for rounding. Otherwise 0.
double RoundingOf(std::span<const double> times, double interval) {
  const double unit = std::pow(10, std::ceil(std::log10(interval / 2) - kReadingError) - 1);
  const auto is_whole = [&](double time) {
    return std::abs(std::remainder(time, unit)) < kReadingError * unit;
  };
  return std::ranges::all_of(times, is_whole) ? unit : 0;
}

// The range of the times' offsets from an even sequence.
double SpreadOf(std::span<const double> times, double interval) {
  double low = INFINITY, high = -INFINITY;
  for (size_t i = 0; i < times.size(); ++i) {
    low = std::min(low, times[i] - static_cast<double>(i) * interval);
    high = std::max(high, times[i] - static_cast<double>(i) * interval);
  }
  return high - low;
}

// The interval of an even sequence that gives these times when it is rounded to `unit`, if any
// does: that of a usual frame rate, or else the one that fits best.
std::optional<double> IntervalBeforeRounding(std::span<const double> times, double unit) {
  const auto fits = [&](double interval) {
    return SpreadOf(times, interval) <= (1 + kReadingError) * unit;
  };
  // The spread is convex in the interval, and the two ends bound that.
  const auto steps = static_cast<double>(times.size() - 1);
  double low = (times.back() - times.front() - unit) / steps, high = low + 2 * unit / steps;
  while (high - low > kReadingError * unit / steps) {
    const double third = (high - low) / 3;
    SpreadOf(times, low + third) < SpreadOf(times, high - third) ? high -= third : low += third;
  }
  for (const double step : kRateSteps) {
    const double rate = step * std::round(1 / low / step);
    if (rate > 0 && fits(1 / rate)) return 1 / rate;
  }
  return fits(low) ? std::optional(low) : std::nullopt;
}

absl::StatusOr<RecordingFile> ReadWide(const Table& table) {
  if (table.columns() % 3 != 0) {
    return absl::InvalidArgumentError(absl::StrCat(
        "its rows have ", table.columns(),
        " numbers, which is not three for each bar; if a row is one bar, add the headings "
        "time,bar,x,y,alpha"));
  }
  RecordingFile file = {.bars = static_cast<int>(table.columns() / 3),
                        .poses = std::vector<double>(table.rows() * table.columns())};
  for (size_t column = 0; column < table.columns(); ++column) {
    if (!table.unit(column).empty()) {
      return absl::InvalidArgumentError(absl::StrCat(
          "column ", column + 1, " has the unit ", text::Quote(table.unit(column)),
          ", but a table with a row for each frame is taken in SI units; remove the headings"));
    }
    SLINKY_ASSIGN_OR_RETURN(const std::vector<double> numbers, table.Numbers(column));
    for (size_t row = 0; row < numbers.size(); ++row) {
      file.poses[row * table.columns() + column] = numbers[row];
    }
  }
  return file;
}

class LongReader {
 public:
  explicit LongReader(const Table& table)
      : table_(table), layout_(table.Find("ring") ? RingLayout() : BarLayout()) {
    file_.rings = table.Find("ring").has_value();
  }

  absl::StatusOr<RecordingFile> Run() && {
    SLINKY_ASSIGN_OR_RETURN(time_column_, Column(table_.Find("t") ? "t" : "time"));
    SLINKY_ASSIGN_OR_RETURN(bar_column_, Column(layout_.body));
    SLINKY_ASSIGN_OR_RETURN(times_, table_.Numbers(time_column_, text::kTime));
    SLINKY_ASSIGN_OR_RETURN(bars_, table_.Numbers(bar_column_));
    order_.resize(table_.rows());
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::stable_sort(order_, {}, [&](size_t r) { return std::pair(times_[r], bars_[r]); });
    SLINKY_RETURN_IF_ERROR(CountBars());
    SLINKY_RETURN_IF_ERROR(FindInterval());
    SLINKY_ASSIGN_OR_RETURN(file_.poses, Rows(layout_.pose));
    if (std::ranges::any_of(layout_.velocity, [&](auto& q) { return !!table_.Find(q.heading); })) {
      SLINKY_ASSIGN_OR_RETURN(file_.velocities, Rows(layout_.velocity));
    }
    return std::move(file_);
  }

 private:
  absl::StatusOr<size_t> Column(const char* name) const {
    if (const std::optional<size_t> column = table_.Find(name)) return *column;
    return absl::InvalidArgumentError(
        absl::StrCat("the column ", name, " is missing; give time,", layout_.body, ",",
                     Headings(layout_.pose), ", and all or none of ", Headings(layout_.velocity)));
  }

  // The bars may be counted from any number. Each frame must have them all, once.
  absl::Status CountBars() {
    const auto [lowest, highest] = std::ranges::minmax(bars_);
    size_t begin = 0;
    for (size_t i = 0; i < order_.size(); ++i) {
      const size_t row = order_[i];
      const double wanted = lowest + static_cast<double>(i - begin);
      const bool ends = i + 1 == order_.size() || times_[order_[i + 1]] != times_[row];
      if (bars_[row] != wanted || (ends && wanted != highest)) {
        const double odd = bars_[row] == wanted ? wanted + 1 : std::min(wanted, bars_[row]);
        return absl::InvalidArgumentError(absl::StrFormat(
            "%s: the frame at %.9g s %s %s %g; each frame needs %ss %g to %g, once",
            table_.Where(row, bar_column_), times_[row], bars_[row] < wanted ? "repeats" : "lacks",
            layout_.body, odd, layout_.body, lowest, highest));
      }
      if (ends) begin = i + 1;
    }
    file_.bars = static_cast<int>(highest - lowest) + 1;
    return absl::OkStatus();
  }

  double Time(size_t frame) const { return times_[order_[frame * file_.bars]]; }

  absl::Status FindInterval() {
    std::vector<double> times(order_.size() / file_.bars);
    if (times.size() < 2) return absl::InvalidArgumentError("it has only one frame; give a motion");
    for (size_t i = 0; i < times.size(); ++i) times[i] = Time(i);
    std::vector<double> steps(times.size() - 1);
    for (size_t i = 0; i < steps.size(); ++i) steps[i] = times[i + 1] - times[i];
    // The last step is left out, as it may be short for another reason.
    const auto [least, most] =
        std::ranges::minmax(std::span(steps).first(std::max<size_t>(steps.size() - 1, 1)));
    std::ranges::nth_element(steps, steps.begin() + std::ssize(steps) / 2);
    const double usual = steps[steps.size() / 2];
    const double unit =
        RoundingOf(times, (times.back() - times[0]) / static_cast<double>(steps.size()));
    const std::optional<double> rounded =
        unit > 0 && most - least > unit / 2 ? IntervalBeforeRounding(times, unit) : std::nullopt;
    if (rounded) {
      file_.interval = *rounded;
      file_.notes.push_back(
          absl::StrFormat("The times are rounded to %g s, and are taken as %.6g frames a second.",
                          unit, 1 / *rounded));
    } else {
      SLINKY_RETURN_IF_ERROR(CheckEven(usual, unit));
    }
    if (Time(0) != 0) {
      file_.notes.push_back(
          absl::StrFormat("The first frame, at %g s, counts as the scenario's time 0.", Time(0)));
    }
    return absl::OkStatus();
  }

  // `unit` is that of the times' last decimal. It only helps to name the row at fault.
  absl::Status CheckEven(double usual, double unit) {
    size_t frames = order_.size() / file_.bars;
    // Our own last frame falls on the duration, which may be less than an interval on.
    if (Time(frames - 1) - Time(frames - 2) < (1 - kTimeTolerance) * usual) {
      --frames;
      file_.notes.push_back(
          absl::StrFormat("The last frame, at %g s, comes early and is left out.", Time(frames)));
      order_.resize(frames * file_.bars);
    }
    file_.interval = (Time(frames - 1) - Time(0)) / static_cast<double>(frames - 1);
    for (const double slack : {unit, 0.0}) {
      for (size_t i = 1; i < frames; ++i) {
        const double offset = std::abs(Time(i) - Time(i - 1) - usual);
        if (offset > slack + kTimeTolerance * usual) return Uneven(i, usual);
      }
    }
    for (size_t i = 1; i < frames; ++i) {
      const double drift = (Time(i) - Time(0)) / file_.interval - static_cast<double>(i);
      if (std::abs(drift) > 2 * kTimeTolerance) return Uneven(i, file_.interval);
    }
    return absl::OkStatus();
  }

  absl::Status Uneven(size_t frame, double usual) const {
    return absl::InvalidArgumentError(
        absl::StrFormat("%s: %.9g s comes %.6g s after the frame before, not %.6g s; the times "
                        "must be evenly spaced",
                        table_.Where(order_[frame * file_.bars], time_column_), Time(frame),
                        Time(frame) - Time(frame - 1), usual));
  }

  // [frame][turn][quantity].
  absl::StatusOr<std::vector<double>> Rows(const Quantities& quantities) const {
    std::vector<double> rows(quantities.size() * order_.size());
    for (size_t j = 0; j < quantities.size(); ++j) {
      SLINKY_ASSIGN_OR_RETURN(const size_t column, Column(quantities[j].heading));
      SLINKY_ASSIGN_OR_RETURN(const std::vector<double> numbers,
                              table_.Numbers(column, quantities[j].dimension));
      for (size_t i = 0; i < order_.size(); ++i)
        rows[quantities.size() * i + j] = numbers[order_[i]];
    }
    return rows;
  }

  const Table& table_;
  const Layout layout_;
  size_t time_column_ = 0;
  size_t bar_column_ = 0;
  std::vector<double> times_;
  std::vector<double> bars_;
  std::vector<size_t> order_;  // The rows, by time and then bar.
  RecordingFile file_;
};

}  // namespace

absl::StatusOr<RecordingFile> ReadRecording(std::string_view bytes) {
  SLINKY_ASSIGN_OR_RETURN(const Table table, Table::Parse(bytes));
  const bool ours =
      table.Find("time") || table.Find("t") || table.Find("bar") || table.Find("ring");
  return ours ? LongReader(table).Run() : ReadWide(table);
}

}  // namespace slinky::training
