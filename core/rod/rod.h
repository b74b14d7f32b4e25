// A discrete elastic rod (Bergou et al. 2008): what is constant about it, and how it lies.
//
// Edge i joins nodes i and i + 1. Vertex i lies at node i, between edges i - 1 and i. The unknowns
// come four to a node: its position, and the twist angle of the edge that follows it.
#ifndef SLINKY_CORE_ROD_ROD_H_
#define SLINKY_CORE_ROD_ROD_H_

#include <Eigen/Core>

#include "core/scenario/scenario.h"

namespace slinky {

// Every array here is this much longer than the rod, so that SIMD loops need no remainder.
inline constexpr int kRodPadding = 16;

// A column of four for each node.
using Dofs = Eigen::Matrix4Xd;
// A row for each edge or vertex, so that each component is contiguous.
using Triples = Eigen::MatrixX3d;

inline Dofs ZeroDofs(int nodes) { return Dofs::Zero(4, nodes + kRodPadding); }
inline Triples ZeroTriples(int nodes) { return Triples::Zero(nodes + kRodPadding, 3); }
inline Eigen::VectorXd ZeroScalars(int nodes) { return Eigen::VectorXd::Zero(nodes + kRodPadding); }

// The material frames are carried from shape to shape by parallel transport in time and turned by
// the change of the twist angle. That angle's own value serves only its inertia.
struct RodShape {
  explicit RodShape(int node_count);

  Eigen::Vector3d position(int node) const { return dofs.col(node).head<3>(); }

  int nodes;
  Dofs dofs;
  Eigen::VectorXd lengths;
  Triples tangents;
  Triples widths;   // The first material director.
  Triples normals;  // The second: tangent × width, along the thickness.
};

// A vertex's strains, integrated over its length: the curvature towards the width, the curvature
// towards the thickness, and the twist.
Eigen::Vector3d VertexStrains(const RodShape& shape, int vertex);

struct RodModel {
  int nodes;
  int nodes_per_cycle;  // 0 unless the rod is a Slinky.
  Dofs masses;          // kg for positions, kg·m² for the twist; end masses included.
  Eigen::VectorXd rest_lengths;
  Eigen::VectorXd stretch_stiffness;  // N/m.
  Triples rest_strains;
  Eigen::VectorXd rest_twist_cosines;
  Eigen::VectorXd rest_twist_sines;
  Triples strain_stiffness;  // N·m/rad.
  double edge_length;        // The mean, as a scale for tolerances.
};

// The nodes on which a point load or an end mass acts: a Slinky's nearest turn, or a rod's nearest
// node. The weights sum to 1.
struct NodeRange {
  double weight(int node) const {
    if (first == last) return 1;
    return (node == first || node == last ? 0.5 : 1.0) / (last - first);
  }

  int first;
  int last;
};
NodeRange NodesAt(const RodModel& model, double at);

// Both require a valid scenario. The shape is the one at rest, or stretched evenly to `start.span`.
RodModel BuildRodModel(const Scenario& scenario);
RodShape BuildRodShape(const Scenario& scenario);

}  // namespace slinky

#endif  // SLINKY_CORE_ROD_ROD_H_
