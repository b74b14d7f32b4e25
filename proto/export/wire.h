// The geometry that the drawing formats share.
#ifndef SLINKY_PROTO_EXPORT_WIRE_H_
#define SLINKY_PROTO_EXPORT_WIRE_H_

#include <array>
#include <optional>
#include <vector>

#include "slinky/v1/frame.pb.h"
#include "slinky/v1/scenario.pb.h"

namespace slinky::exports {

using Vector = std::array<double, 3>;
using Quaternion = std::array<double, 4>;  // x, y, z, w.

inline constexpr Quaternion kNoRotation{0, 0, 0, 1};

// The least rotation that makes the scenario's gravity point along the unit vector `down`.
Quaternion Upright(const v1::Scenario& scenario, const Vector& down);

Vector Rotate(const Quaternion& rotation, const Vector& vector);

// In m. Both are the diameter for round wire.
double WidthOf(const v1::Section& section);
double ThicknessOf(const v1::Section& section);

// The cross-section at a node: its own x lies along the wire, y along the width and z along the
// thickness.
struct SectionPose {
  Vector position;
  Quaternion orientation;
};

// Turns the centre lines of consecutive frames into poses that move smoothly. Frames do not hold
// the wire's twist, so a Slinky's width points into its bend, and a rod's is carried along it from
// the first edge.
class WireTracker {
 public:
  // `view` is applied to all poses.
  WireTracker(const v1::Scenario& scenario, const Quaternion& view);

  const std::vector<SectionPose>& Follow(const v1::Frame& frame);

 private:
  bool coiled_;
  Quaternion view_;
  std::optional<Vector> first_width_;
  std::vector<SectionPose> poses_;
};

}  // namespace slinky::exports

#endif  // SLINKY_PROTO_EXPORT_WIRE_H_
