#include "core/chain/supports.h"

#include "core/chain/spaces.h"

namespace slinky::chain {

template <class Space>
void Supports<Space>::Grip(int end, const Poses& poses) {
  for (int k = 0; k < Space::kCoordinates; ++k)
    ends_[end].origin[k] = poses[k][model_.EndBody(end)];
}

template <class Space>
bool Supports<Space>::Plan(double begin, double end) {
  bool moves = false;
  for (const int side : {kFirstEnd, kLastEnd}) {
    End& support = ends_[side];
    support.held = drive_.Holds(side, end);
    support.rate = {};
    if (!support.held || end == begin) continue;
    const Pose from = drive_.PoseAt(side, begin), to = drive_.PoseAt(side, end);
    for (int k = 0; k < 3; ++k) {
      support.rate.translation[k] = (to.translation[k] - from.translation[k]) / (end - begin);
      support.rate.rotation[k] = (to.rotation[k] - from.rotation[k]) / (end - begin);
    }
    moves |= to.translation != from.translation || to.rotation != from.rotation;
  }
  return moves;
}

template <class Space>
void Supports<Space>::Place(double time, Poses* poses, Vectors* velocities) const {
  for (const int side : {kFirstEnd, kLastEnd}) {
    const End& support = ends_[side];
    if (!support.held) continue;
    const size_t body = model_.EndBody(side);
    const Pose pose = drive_.PoseAt(side, time);
    for (int k = 0; k < Space::kTranslations; ++k) {
      (*poses)[k][body] = support.origin[k] + pose.translation[k];
    }
    Space::Turn(support.origin, pose.rotation, body, poses);
  }
  PlaceVelocities(time, *poses, velocities);
}

template <class Space>
void Supports<Space>::PlaceVelocities(double time, const Poses& poses, Vectors* velocities) const {
  for (const int side : {kFirstEnd, kLastEnd}) {
    const End& support = ends_[side];
    if (!support.held) continue;
    const size_t body = model_.EndBody(side);
    for (int k = 0; k < Space::kTranslations; ++k) {
      (*velocities)[k][body] = support.rate.translation[k];
    }
    Space::Spin(poses, drive_.PoseAt(side, time).rotation, support.rate.rotation, body, velocities);
  }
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
