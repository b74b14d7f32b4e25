#include "core/calibration/film.h"

#include <algorithm>
#include <cmath>

namespace slinky::calibration {
namespace {

// A track has clearly moved once it has covered this share of the film's travel: far more than any
// usable tracker's noise, and still early in the first swing.
constexpr double kOnsetShare = 0.2;
// The search for the start only has to find the right swing, so it is cut down to this many start
// times and rows, which take about a tenth of a second for each track.
constexpr double kMaxStarts = 4000;
constexpr size_t kMaxSearchRows = 500;

double Mean(const std::vector<Point>& points, double Point::*value) {
  double sum = 0;
  for (const Point& point : points) sum += point.*value;
  return sum / static_cast<double>(points.size());
}

void Align(std::vector<Point>& points) {
  if (points.empty()) return;
  const double measured = Mean(points, &Point::measured), fitted = Mean(points, &Point::fitted);
  double covariance = 0;
  for (const Point& point : points) {
    covariance += (point.measured - measured) * (point.fitted - fitted);
  }
  const double sense = covariance < 0 ? -1 : 1;
  for (Point& point : points) point.fitted = measured + sense * (point.fitted - fitted);
}

}  // namespace

Film::Film(const Tracks& tracks) : tracks_(tracks), onset_(tracks.times.back()) {
  for (size_t k = 0; k < tracks.tracks.size(); ++k) travel_ = std::max(travel_, Travel(k));
  for (const Track& track : tracks.tracks) {
    double first = NAN;
    for (size_t row = 0; row < rows(); ++row) {
      if (std::isnan(first)) first = track.positions[row];
      if (std::abs(track.positions[row] - first) > kOnsetShare * travel_) {
        onset_ = std::min(onset_, tracks.times[row]);
      }
    }
  }
}

double Film::Travel(size_t track) const {
  double low = INFINITY, high = -INFINITY;
  for (const double position : tracks_.tracks[track].positions) {
    low = std::fmin(low, position);
    high = std::fmax(high, position);
  }
  return high - low;
}

Comparison Film::Compare(const SimulatedTracks& simulated, double start_time, size_t rows,
                         size_t stride) const {
  Comparison comparison(tracks_.tracks.size());
  for (size_t k = 0; k < comparison.size(); ++k) {
    for (size_t row = 0; row < rows; row += stride) {
      const double time = tracks_.times[row], position = tracks_.tracks[k].positions[row];
      if (std::isnan(position)) continue;
      comparison[k].push_back({time, position, simulated.At(k, time - start_time)});
    }
    Align(comparison[k]);
  }
  return comparison;
}

std::vector<StartTime> Film::FindStarts(const SimulatedTracks& simulated, size_t rows,
                                        double step) const {
  // The scenario starts before anything moves.
  const double range = std::max(0.0, onset_ - (tracks_.times[rows - 1] - simulated.duration()));
  step = std::max(step, range / kMaxStarts);
  std::vector<StartTime> tried;
  for (int i = 0; i * step <= range; ++i) {
    const double time = onset_ - i * step;
    tried.push_back({time, RmsOf(Compare(simulated, time, rows, 1 + rows / kMaxSearchRows))});
  }
  std::vector<StartTime> minima;
  for (size_t i = 0; i < tried.size(); ++i) {
    const bool fell = i == 0 || tried[i].rms < tried[i - 1].rms;
    const bool rises = i + 1 == tried.size() || tried[i].rms <= tried[i + 1].rms;
    if (fell && rises) minima.push_back(tried[i]);
  }
  std::ranges::stable_sort(minima, {}, &StartTime::rms);
  return minima;
}

double RmsOf(const Comparison& comparison) {
  double squares = 0, count = 0;
  for (const std::vector<Point>& points : comparison) {
    for (const Point& point : points) squares += std::pow(point.fitted - point.measured, 2);
    count += static_cast<double>(points.size());
  }
  return count > 0 ? std::sqrt(squares / count) : 0;
}

// A smooth residual is nearly the same in consecutive rows, and noise is uncorrelated between them.
// So the mean product of consecutive residuals is the smooth part's variance.
Misfit MisfitOf(const Comparison& comparison) {
  Misfit misfit;
  double signal = 0, all_squares = 0, all_products = 0, all_count = 0;
  for (size_t k = 0; k < comparison.size(); ++k) {
    const std::vector<Point>& points = comparison[k];
    const auto count = static_cast<double>(points.size());
    const double mean = Mean(points, &Point::measured);
    double variance = 0, products = 0, before = 0;
    for (const Point& point : points) {
      const double residual = point.fitted - point.measured;
      variance += std::pow(point.measured - mean, 2) / count;
      all_squares += residual * residual;
      products += residual * before;
      before = residual;
    }
    signal = std::max(signal, variance);
    all_products += products;
    all_count += count;
    if (products / count > misfit.systematic) misfit = {products / count, k};
  }
  misfit.systematic = std::sqrt(misfit.systematic / signal);
  all_products = std::max(all_products, 0.0);
  misfit.noise = std::sqrt((all_squares - all_products) / all_count / signal);
  // For an autoregressive series of correlation ρ, the variance of a mean grows by (1 + ρ)/(1 - ρ).
  if (all_products > 0) {
    misfit.error_factor = std::sqrt((all_squares + all_products) / (all_squares - all_products));
  }
  return misfit;
}

}  // namespace slinky::calibration
