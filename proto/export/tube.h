// The solid wire: its cross-section swept along the centre line.
#ifndef SLINKY_PROTO_EXPORT_TUBE_H_
#define SLINKY_PROTO_EXPORT_TUBE_H_

#include <array>
#include <cstddef>
#include <vector>

#include "proto/export/geometry.h"
#include "proto/export/wire.h"
#include "slinky/v1/scenario.pb.h"

namespace slinky::exports {

struct Tube {
  // The outline at each node in turn, and then the two end caps.
  Mesh mesh;
  // For each vertex: the node that it belongs to.
  std::vector<size_t> nodes;
  // For each vertex: u along the wire and v around it, both from 0 to 1.
  std::vector<std::array<double, 2>> texture;
};

Tube Sweep(const v1::Section& section, const Wire& wire);

}  // namespace slinky::exports

#endif  // SLINKY_PROTO_EXPORT_TUBE_H_
