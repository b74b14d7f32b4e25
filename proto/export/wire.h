// The wire as the drawing formats see it: a centre line, and how the section lies along it.
#ifndef SLINKY_PROTO_EXPORT_WIRE_H_
#define SLINKY_PROTO_EXPORT_WIRE_H_

#include <cstddef>
#include <optional>
#include <vector>

#include "proto/export/geometry.h"
#include "slinky/v1/frame.pb.h"
#include "slinky/v1/scenario.pb.h"

namespace slinky::exports {

// The least rotation that makes the scenario's gravity point along the unit vector `down`.
Quaternion Upright(const v1::Scenario& scenario, const Vector& down);

// 0 for a rod.
double TurnsOf(const v1::Scenario& scenario);

// In m. Both are the diameter for round wire.
double WidthOf(const v1::Section& section);
double ThicknessOf(const v1::Section& section);

struct Wire {
  std::vector<Vector> nodes;
  // At each node, about where the section's width points.
  std::vector<Vector> widths;

  Vector Tangent(size_t node) const;
  // The section's own x lies along the wire, y along the width and z along the thickness.
  Placement SectionAt(size_t node) const;
};

// The wire with each edge cut into `parts`, on the cubic through the edge's four nearest nodes.
Wire Refined(const Wire& wire, size_t parts);

// Reads the wire off consecutive frames. Where they do not give its twist, a Slinky's width points
// into its bend, and a rod's is carried along it from the first edge. A closed rod gets its first
// node again at its end.
class WireTracker {
 public:
  // `view` is applied to all that it gives.
  WireTracker(const v1::Scenario& scenario, const Quaternion& view);

  const Wire& Follow(const v1::Frame& frame);

 private:
  void GuessWidths();

  bool coiled_;
  bool closed_;
  bool guesses_ = false;
  Quaternion view_;
  std::optional<Vector> first_width_;
  Wire wire_;
};

}  // namespace slinky::exports

#endif  // SLINKY_PROTO_EXPORT_WIRE_H_
