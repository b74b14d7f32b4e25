#include "core/chain/supports.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/chain/spaces.h"
#include "core/scenario/vectors.h"

namespace slinky::chain {

template <class Space>
void Supports<Space>::Grip(int end, const Poses& poses) {
  for (int k = 0; k < Space::kCoordinates; ++k) {
    ends_[end].origin[k] = poses[k][model_.EndBody(end)];
  }
}

template <class Space>
bool Supports<Space>::Plan(double begin, double end) {
  // The drive takes times within 1e-12 of an event, relatively, for that event.
  inside_ = std::min(end, begin * (1 + 1e-11));
  bool moves = false;
  for (const int side : {kFirstEnd, kLastEnd}) {
    ends_[side].held = drive_.Holds(side, end);
    if (!ends_[side].held) continue;
    const Pose rate = drive_.VelocityAt(side, end);
    moves |= drive_.clamp(side)->sine || rate.translation != Vec3{} || rate.rotation != Vec3{};
  }
  return moves;
}

template <class Space>
template <class Values>
void Supports<Space>::Translate(int end, const Vec3& target, Values* values) const {
  const size_t body = model_.EndBody(end);
  const Clamp& clamp = *drive_.clamp(end);
  Vec3 axis{};
  double along = 0;
  if (clamp.support == Support::kSlider) {
    axis = vec::Unit(clamp.axis);
    for (int k = 0; k < Space::kTranslations; ++k) {
      along += axis[k] * ((*values)[k][body] - target[k]);
    }
  }
  for (int k = 0; k < Space::kTranslations; ++k) (*values)[k][body] = target[k] + along * axis[k];
}

template <class Space>
void Supports<Space>::Place(double time, Poses* poses, Vectors* velocities) const {
  for (const int end : {kFirstEnd, kLastEnd}) {
    if (!ends_[end].held) continue;
    Pose pose = drive_.PoseAt(end, time);
    for (int k = 0; k < Space::kTranslations; ++k) pose.translation[k] += ends_[end].origin[k];
    Translate(end, pose.translation, poses);
    if (drive_.clamp(end)->support == Support::kPin) continue;
    Space::Turn(ends_[end].origin, pose.rotation, model_.EndBody(end), poses);
  }
  PlaceVelocities(time, *poses, velocities);
}

template <class Space>
void Supports<Space>::PlaceVelocities(double time, const Poses& poses, Vectors* velocities) const {
  for (const int end : {kFirstEnd, kLastEnd}) {
    if (!ends_[end].held) continue;
    const Pose rate = drive_.VelocityAt(end, std::max(time, inside_));
    Translate(end, rate.translation, velocities);
    if (drive_.clamp(end)->support == Support::kPin) continue;
    const auto spin =
        Space::Spin(poses, drive_.PoseAt(end, time).rotation, rate.rotation, model_.EndBody(end));
    for (int k = Space::kTranslations; k < Space::kDofs; ++k) {
      (*velocities)[k][model_.EndBody(end)] = spin[k - Space::kTranslations];
    }
  }
}

// The gyroscopic torque of the one held turn is left out.
template <class Space>
std::array<double, Space::kDofs> Supports<Space>::Acceleration(int end, double time,
                                                               const Poses& poses) const {
  std::array<double, Space::kDofs> acceleration{};
  const std::optional<Sine>& sine = drive_.clamp(end)->sine;
  if (!sine) return acceleration;
  const double omega = 2 * std::numbers::pi * sine->frequency;
  const double factor = -omega * omega * std::sin(omega * time);
  const auto spin =
      Space::Spin(poses, drive_.PoseAt(end, time).rotation, sine->rotation, model_.EndBody(end));
  for (int k = 0; k < Space::kDofs; ++k) {
    acceleration[k] =
        factor * (k < Space::kTranslations ? sine->translation[k] : spin[k - Space::kTranslations]);
  }
  return acceleration;
}

template <class Space>
void Supports<Space>::Save(ArchiveWriter* archive) const {
  for (const End& support : ends_) archive->PutArray<double>(support.origin);
}

template <class Space>
void Supports<Space>::Restore(ArchiveReader* archive) {
  for (End& support : ends_) archive->GetArray<double>(support.origin);
}

#define SLINKY_INSTANTIATE(Space) template class Supports<Space>;
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
