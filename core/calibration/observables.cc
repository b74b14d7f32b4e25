#include "core/calibration/observables.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/scenario/properties.h"
#include "core/scenario/vectors.h"
#include "core/status_macros.h"

namespace slinky::calibration {
namespace {

// A spring's slowest mode moves 4/π² of the spring's mass as if that were at its end, so a mass at
// the end counts π²/4 times as much as the same mass of wire.
constexpr double kEndMassWeight = std::numbers::pi * std::numbers::pi / 4;
// The pull that starts a bounce is split among this many points. Spread like gravity, it excites
// little but the slowest mode.
constexpr int kPulls = 4;
// Each point's force as a share of the Slinky's weight: small enough for a linear bounce.
constexpr double kPullShare = 1e-3;
// The bounce crosses zero downwards after 1/4 and 5/4 periods. The rest allows for a rough
// estimate.
constexpr double kBouncePeriods = 1.5;
// A sine is straight at its crossings, so interpolating between this many finds them within 10⁻⁶.
constexpr double kSamplesInPeriod = 200;

double GravityOf(const Scenario& scenario) {
  const double size = vec::Norm(scenario.gravity);
  return size > 0 ? size : -Scenario{}.gravity[1];
}

Scenario Hung(const Scenario& original) {
  Scenario scenario = original;
  scenario.gravity = {GravityOf(original), 0, 0};
  scenario.ends = {End{.clamp = Clamp{}}, End{.mass = original.ends[kLastEnd].mass}};
  scenario.start = {.equilibrium = true};
  scenario.loads.clear();
  scenario.obstacles.clear();
  scenario.helix()->origin = Helix{}.origin;
  scenario.helix()->axis = Helix{}.axis;
  scenario.damping = 0;
  scenario.duration = 0;
  return scenario;
}

}  // namespace

absl::StatusOr<double> HangingLength(const Scenario& scenario, const Simulator& simulator) {
  double length = 0;
  SLINKY_RETURN_IF_ERROR(simulator(Hung(scenario), [&](const Frame& frame) {
    length = frame.bars.back().x - frame.bars.front().x;
  }));
  return length;
}

// Pulls the Slinky down a little and lets go. The motion is projected on the initial displacement,
// weighted by mass, which leaves the slowest mode. That is timed between two zero crossings.
absl::StatusOr<double> BouncePeriod(const Scenario& original, const Simulator& simulator) {
  Scenario scenario = Hung(original);
  std::vector<Bar> rest;
  SLINKY_RETURN_IF_ERROR(simulator(scenario, [&](const Frame& frame) { rest = frame.bars; }));

  const Helix& helix = *scenario.helix();
  const TurnProperties turn = TurnOf(helix, scenario.section, scenario.material);
  const double mass = helix.cycles * turn.mass;
  const double end_mass = scenario.ends[kLastEnd].mass;
  const double rough_period = 2 * std::numbers::pi / SlowestFrequency(scenario) *
                              std::sqrt(1 + kEndMassWeight * end_mass / mass);
  for (int k = 1; k <= kPulls; ++k) {
    scenario.loads.push_back({.at = static_cast<double>(k) / kPulls,
                              .force = {kPullShare * mass * scenario.gravity[0], 0, 0},
                              .until = 0});
  }
  scenario.duration = kBouncePeriods * rough_period;
  scenario.frame_interval = rough_period / kSamplesInPeriod;

  std::vector<double> shape, crossings;
  double last_time = 0, last_amplitude = 0;
  SLINKY_RETURN_IF_ERROR(simulator(scenario, [&](const Frame& frame) {
    const double time = frame.time;
    const std::vector<Bar>& bars = frame.bars;
    double amplitude = 0;
    for (size_t i = 0; i < bars.size(); ++i) {
      if (time == 0) shape.push_back(bars[i].x - rest[i].x);
      const double weight = turn.mass + (i + 1 == bars.size() ? end_mass : 0);
      amplitude += weight * shape[i] * (bars[i].x - rest[i].x);
    }
    if (last_amplitude > 0 && amplitude <= 0) {
      crossings.push_back(
          std::lerp(last_time, time, last_amplitude / (last_amplitude - amplitude)));
    }
    last_time = time;
    last_amplitude = amplitude;
  }));
  if (crossings.size() < 2) {
    return absl::AbortedError("the hanging Slinky does not bounce; check slinky.pretension");
  }
  return crossings[1] - crossings[0];
}

absl::StatusOr<SimulatedTracks> SimulatedTracks::Record(const Scenario& scenario,
                                                        const Tracks& tracks,
                                                        const Simulator& simulator) {
  SimulatedTracks result;
  result.samples_.resize(tracks.tracks.size());
  SLINKY_RETURN_IF_ERROR(simulator(scenario, [&](const Frame& frame) {
    result.times_.push_back(frame.time);
    for (size_t k = 0; k < tracks.tracks.size(); ++k) {
      const Track& track = tracks.tracks[k];
      const Bar& bar = frame.bars[track.bar];
      Vec3 position{bar.x, bar.y, 0}, velocity{bar.vx, bar.vy, 0};
      if (!frame.rings.empty()) {
        position = frame.rings[track.bar].position;
        velocity = frame.rings[track.bar].velocity;
      }
      result.samples_[k].push_back(
          {vec::Dot(track.along, position), vec::Dot(track.along, velocity)});
    }
  }));
  return result;
}

double SimulatedTracks::Travel(size_t track) const {
  const auto [low, high] = std::ranges::minmax(samples_[track], {}, &Sample::position);
  return high.position - low.position;
}

double SimulatedTracks::At(size_t track, double time) const {
  const std::vector<Sample>& samples = samples_[track];
  if (time <= 0) return samples.front().position;
  const size_t next = std::upper_bound(times_.begin(), times_.end() - 1, time) - times_.begin();
  const Sample &a = samples[next - 1], &b = samples[next];
  const double interval = times_[next] - times_[next - 1];
  const double s = (time - times_[next - 1]) / interval;
  return std::lerp(a.position, b.position, s * s * (3 - 2 * s)) +
         interval * s * (1 - s) * ((1 - s) * a.velocity - s * b.velocity);
}

}  // namespace slinky::calibration
