#include "proto/export/planarity.h"

#include <algorithm>
#include <cmath>

#include "proto/export/format_writer.h"

namespace slinky::exports {
namespace {

// The engines are good to this share of the largest displacement.
constexpr double kEngineError = 0.02;
// A helix is not symmetric about any plane, so even under planar loads its turns sway and tilt a
// little out of it. Less than this share of the radius is taken for that, and not for buckling.
constexpr double kSway = 0.25;
// Where the scenario does push it out, this share of the radius is as good as nothing.
constexpr double kNegligible = 1e-3;

using Numbers = google::protobuf::RepeatedField<double>;

bool HasZ(const Numbers& vector) { return vector.size() == 3 && vector[2] != 0; }
bool HasXOrY(const Numbers& vector) {
  return vector.size() == 3 && (vector[0] != 0 || vector[1] != 0);
}

// Looks only at the fields that jobs without rings can have.
bool PushesOutOfPlane(const v1::Scenario& scenario) {
  bool pushes = HasZ(scenario.gravity()) || HasZ(scenario.start().velocity());
  for (const v1::Load& load : scenario.loads()) {
    pushes |= HasZ(load.force()) || HasXOrY(load.torque());
  }
  for (const v1::End* end : {&scenario.first_end(), &scenario.last_end()}) {
    for (const v1::Keyframe& keyframe : end->clamp().keyframes()) {
      pushes |= HasZ(keyframe.translation()) || HasXOrY(keyframe.rotation());
    }
  }
  return pushes;
}

}  // namespace

Planarity::Planarity(const v1::Scenario& scenario)
    : radius_(scenario.slinky().radius()),
      pushed_(scenario.has_slinky() && PushesOutOfPlane(scenario)) {}

void Planarity::Add(const v1::Frame& frame) {
  bars_alone_ |= frame.rings().empty();
  for (int i = 0; i < frame.rings_size() / kNumbersPerRing; ++i) {
    const double* ring = frame.rings().data() + ptrdiff_t{kNumbersPerRing} * i;
    const Vector centre{ring[0], ring[1], ring[2]};
    if (i == std::ssize(start_)) start_.push_back(centre);
    displacement_ = std::max(displacement_, Norm(centre - start_[i]));
    // A tilt of the axis out of the plane moves the rim as far as this.
    const double tilt = radius_ * Rotate({ring[4], ring[5], ring[6], ring[3]}, {1, 0, 0})[2];
    excursion_ = std::max({excursion_, std::abs(centre[2]), std::abs(tilt)});
  }
}

std::optional<double> Planarity::excursion() const {
  const double harmless = (pushed_ ? kNegligible : kSway) * radius_;
  if (excursion_ <= std::max(kEngineError * displacement_, harmless)) return std::nullopt;
  return excursion_;
}

std::vector<double> RingsOf(const v1::Frame& frame) {
  std::vector<double> rings(frame.rings().begin(), frame.rings().end());
  for (int i = 0; frame.rings().empty() && i < frame.bars_size(); i += kNumbersPerBar) {
    const double* bar = frame.bars().data() + i;
    rings.insert(rings.end(), {bar[0], bar[1], 0, std::cos(bar[2] / 2), 0, 0, std::sin(bar[2] / 2),
                               bar[3], bar[4], 0, 0, 0, bar[5]});
  }
  return rings;
}

}  // namespace slinky::exports
