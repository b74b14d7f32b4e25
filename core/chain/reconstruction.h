// From rings or planar bars back to a wire in 3D.
#ifndef SLINKY_CORE_CHAIN_RECONSTRUCTION_H_
#define SLINKY_CORE_CHAIN_RECONSTRUCTION_H_

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "core/engine/frame.h"
#include "core/scenario/scenario.h"

namespace slinky {

struct Coil {
  double radius = 0;  // m.
  double pitch = 0;   // At rest, in m. Only a single bar or ring needs it.
  int nodes_per_cycle = 16;
  Projection projection = Projection::kRing;  // Of the bars.
  bool left_handed = false;

  // Only rings use these two.
  // Given if they are not whole.
  std::optional<double> turns;
  // For each end that a clamp holds, the pitch in m of the half turn in the clamp.
  std::array<std::optional<double>, 2> grip_pitches;
};

// The coil of a Slinky's scenario, with the clamps that hold it in `frame`.
Coil CoilOf(const Scenario& scenario, const Frame& frame, Projection projection);

// Bars as rings whose axes lie in the x-y plane.
void RingsOfBars(std::span<const Bar> bars, std::vector<Ring>* rings);

// Overwrites `nodes` with the centre line at s = 0, 1 / nodes_per_cycle, … bars.size(), where DER
// has its nodes. Vertex bars are joined by the paper's half circles, from each top to its bottom
// and on to the next top. Ring bars are cross-sections of a tube, on which the wire winds.
void Reconstruct(std::span<const Bar> bars, const Coil& coil, std::vector<Vec3>* nodes);

// The same for rings. From one to the next the tube's cross-section moves and turns at a steady
// rate, and it goes on so past a free end. Part turns get ⌈turns × nodes_per_cycle⌉ equal edges.
void Reconstruct(std::span<const Ring> rings, const Coil& coil, std::vector<Vec3>* nodes);

// The wire of a Slinky's frame: from its rings, or from its bars of `projection` if it has none.
void RebuildWire(const Scenario& scenario, const Frame& frame, Projection projection,
                 std::vector<Vec3>* nodes);

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_RECONSTRUCTION_H_
