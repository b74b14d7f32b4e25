#include "proto/export/tube.h"

#include <cmath>
#include <numbers>

namespace slinky::exports {
namespace {

// With smooth normals, a wire of this many sides looks round until it fills the picture.
constexpr int kSides = 10;

// A point on the outline of the cross-section, in the section's own axes.
struct Corner {
  Vector offset;
  Vector normal;
  double around;  // The share of the perimeter that lies before it.
};

// Anticlockwise about the wire, and back to the first point, where the texture has its seam. A
// rectangle has each corner twice, once for each of its faces.
std::vector<Corner> OutlineOf(const v1::Section& section) {
  const double w = WidthOf(section) / 2, t = ThicknessOf(section) / 2;
  if (section.has_rectangle()) {
    const double side = t / (2 * (w + t));
    return {{{0, w, -t}, {0, 1, 0}, 0},
            {{0, w, t}, {0, 1, 0}, side},
            {{0, w, t}, {0, 0, 1}, side},
            {{0, -w, t}, {0, 0, 1}, 0.5},
            {{0, -w, t}, {0, -1, 0}, 0.5},
            {{0, -w, -t}, {0, -1, 0}, 0.5 + side},
            {{0, -w, -t}, {0, 0, -1}, 0.5 + side},
            {{0, w, -t}, {0, 0, -1}, 1}};
  }
  std::vector<Corner> outline;
  for (int i = 0; i <= kSides; ++i) {
    const double angle = 2 * std::numbers::pi * (i % kSides) / kSides;
    const Vector normal{0, std::cos(angle), std::sin(angle)};
    outline.push_back({w * normal, normal, static_cast<double>(i) / kSides});
  }
  return outline;
}

void AddVertex(const Corner& corner, const Wire& wire, size_t node, Tube& tube) {
  const Placement section = wire.SectionAt(node);
  tube.mesh.positions.push_back(section.ToWorld(corner.offset));
  tube.mesh.normals.push_back(Rotate(section.orientation, corner.normal));
  tube.nodes.push_back(node);
  tube.texture.push_back(
      {static_cast<double>(node) / static_cast<double>(wire.nodes.size() - 1), corner.around});
}

// A fan of triangles that faces along the wire at its last node, and against it at its first.
void AddCap(const std::vector<Corner>& outline, const Wire& wire, size_t node, Tube& tube) {
  const bool last = node > 0;
  const auto first = static_cast<uint32_t>(tube.nodes.size());
  for (size_t k = 1; k < outline.size(); ++k) {
    if (outline[k].offset == outline[k - 1].offset) continue;
    AddVertex({outline[k].offset, {last ? 1.0 : -1.0, 0, 0}, outline[k].around}, wire, node, tube);
  }
  std::vector<uint32_t>& indices = tube.mesh.indices;
  for (uint32_t i = first + 1; i + 1 < tube.nodes.size(); ++i) {
    indices.insert(indices.end(), {first, last ? i : i + 1, last ? i + 1 : i});
  }
}

}  // namespace

Tube Sweep(const v1::Section& section, const Wire& wire) {
  const std::vector<Corner> outline = OutlineOf(section);
  const auto n = static_cast<uint32_t>(outline.size());
  Tube tube;
  for (size_t node = 0; node < wire.nodes.size(); ++node) {
    for (const Corner& corner : outline) AddVertex(corner, wire, node, tube);
  }
  std::vector<uint32_t>& indices = tube.mesh.indices;
  for (uint32_t k = 0; k + 1 < n; ++k) {
    if (outline[k].offset == outline[k + 1].offset) continue;
    for (uint32_t a = k; a + n < tube.nodes.size(); a += n) {
      indices.insert(indices.end(), {a, a + 1, a + n + 1, a, a + n + 1, a + n});
    }
  }
  AddCap(outline, wire, 0, tube);
  AddCap(outline, wire, wire.nodes.size() - 1, tube);
  return tube;
}

}  // namespace slinky::exports
