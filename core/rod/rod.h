// A discrete elastic rod (Bergou et al. 2008): what is constant about it, and how it lies.
//
// Edge i joins nodes i and i + 1. Vertex i lies at node i, between edges i - 1 and i. The unknowns
// come four to a node: its position, and the twist angle of the edge that follows it.
#ifndef SLINKY_CORE_ROD_ROD_H_
#define SLINKY_CORE_ROD_ROD_H_

#include <Eigen/Core>
#include <cmath>
#include <span>
#include <vector>

#include "core/scenario/scenario.h"

namespace slinky::rod {

// Every array here is this much longer than the rod, so that SIMD loops need no remainder.
inline constexpr int kRodPadding = 16;

// A column of four for each node.
using Dofs = Eigen::Matrix4Xd;
inline constexpr int kTwistRow = 3;
// A row for each edge or vertex, so that each component is contiguous.
using Triples = Eigen::MatrixX3d;

// An edge turns by at most this angle in one move, in rad, so that the move's linear model holds.
inline constexpr double kMaxRotation = 0.4;

inline Eigen::Vector3d ToEigen(const Vec3& v) { return Eigen::Vector3d(v.data()); }
inline Vec3 ToVec3(const Eigen::Vector3d& v) { return {v.x(), v.y(), v.z()}; }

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
  Eigen::VectorXd lengths;  // Those that the wire is strained to; see NewtonSolver::Admits.
  Triples tangents;
  Triples widths;   // The first material director.
  Triples normals;  // The second: tangent × width, along the thickness.
};

// A vertex's strains, integrated over its length: the curvature towards the width, the curvature
// towards the thickness, and the twist.
Eigen::Vector3d VertexStrains(const RodShape& shape, int vertex);

// A closed rod has a spare edge after its last, which lies on its first and is tied to it. That
// gives the joint its vertex.
struct RodModel {
  bool is_coil() const { return nodes_per_cycle > 0; }
  // The nodes that users see.
  int point_count() const { return closed ? edges : nodes; }
  bool IsTip(int node) const { return !closed && (node == 0 || node == edges); }
  // The edges on both sides of a node. At a tip they are the same.
  int EdgeBefore(int node) const { return node > 0 ? node - 1 : closed ? edges - 1 : 0; }
  int EdgeAfter(int node) const { return node < edges || closed ? node : edges - 1; }
  // Over the mass.
  double RootMeanSquare(const Dofs& vector) const {
    return std::sqrt(masses.cwiseProduct(vector.cwiseAbs2()).sum() / masses.row(0).sum());
  }

  int nodes;
  int edges;  // Without the spare one.
  bool closed;
  int nodes_per_cycle;  // 0 unless the rod is a Slinky.
  double turns;
  double hand;  // 1, or -1 for a left-handed coil, whose normals point to the turn before.
  Dofs masses;  // kg for positions, kg·m² for the twist; end masses included.
  Eigen::VectorXd rest_lengths;
  Eigen::VectorXd stretch_stiffness;  // N/m.
  Triples rest_strains;
  Eigen::VectorXd rest_twist_cosines;
  Eigen::VectorXd rest_twist_sines;
  Triples strain_stiffness;  // N·m/rad.
  double edge_length;        // The mean, as a scale for tolerances.
  std::vector<double> arc;   // The rest length before each node.
  double tie_stiffness;      // N/m.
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

// The centre of a Slinky's end turn or a rod's end node, and the mean normal of that turn.
Eigen::Vector3d EndCentre(const RodModel& model, const RodShape& shape, int end);
Eigen::Vector3d EndAxis(const RodModel& model, const RodShape& shape, int end);

// Both require a valid scenario. The shape is the one at rest, or stretched evenly to `start.span`.
RodModel BuildRodModel(const Scenario& scenario);
RodShape BuildRodShape(const Scenario& scenario);

// The rod through other points, with about the twist at which it is least strained.
RodShape ShapeThrough(const Scenario& scenario, const RodModel& model,
                      std::span<const Vec3> points);

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_ROD_H_
