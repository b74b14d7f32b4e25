// A scenario's obstacles as meshes that move.
#ifndef SLINKY_PROTO_EXPORT_SCENERY_H_
#define SLINKY_PROTO_EXPORT_SCENERY_H_

#include <cstddef>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/scenario/drive.h"
#include "core/scenario/scenario.h"
#include "proto/export/geometry.h"
#include "slinky/v1/frame.pb.h"
#include "slinky/v1/scenario.pb.h"

namespace slinky::exports {

class Scenery {
 public:
  static absl::StatusOr<Scenery> Create(const v1::Scenario& scenario);

  size_t size() const { return obstacles_.size(); }
  // Such as "stairs0".
  std::string NameOf(size_t obstacle) const;
  bool Moves(size_t obstacle) const { return !obstacles_[obstacle].keyframes.empty(); }
  bool AnyMoves() const;
  // Whether it surrounds the wire, and so would hide it.
  bool Encloses(size_t obstacle) const;

  // Endless obstacles are cut off a little beyond the nodes of all frames given here. Returns
  // whether that changes the meshes, as the first frame always does.
  bool Cover(const v1::Frame& frame);

  // In the obstacle's own axes. Requires a call of Cover.
  Mesh MeshOf(size_t obstacle) const;
  // From its own axes to the world's, and on by the rotation `view`.
  Placement PlacementAt(size_t obstacle, double time, const Quaternion& view = kNoRotation) const;
  // Six numbers for each obstacle: its translation and its rotation vector, relative to its start.
  std::vector<double> PosesAt(double time) const;

 private:
  explicit Scenery(const Scenario& scenario) : obstacles_(scenario.obstacles), drive_(scenario) {}

  std::vector<Obstacle> obstacles_;
  Drive drive_;
  Bounds reached_;  // By the wire.
  Bounds covered_;  // By the meshes.
};

}  // namespace slinky::exports

#endif  // SLINKY_PROTO_EXPORT_SCENERY_H_
