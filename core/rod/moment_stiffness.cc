#include "core/rod/moment_stiffness.h"

#include <Eigen/Geometry>

namespace slinky::rod {
namespace {

using Eigen::Matrix4d;
using Eigen::Vector3d;
using Eigen::Vector4d;

Eigen::Matrix3d CrossMatrix(const Vector3d& v) {
  Eigen::Matrix3d matrix;
  matrix << 0, -v.z(), v.y(), v.z(), 0, -v.x(), -v.y(), v.x(), 0;
  return matrix;
}

// From u = (δe, δθ) of an edge to the rotation of its frame, to first order.
Eigen::Matrix<double, 3, 4> RotationMap(const RodShape& shape, int edge) {
  const Vector3d tangent = shape.tangents.row(edge);
  Eigen::Matrix<double, 3, 4> map;
  map << CrossMatrix(tangent / shape.lengths[edge]), tangent;
  return map;
}

// To second order a frame turns by δθ δe⊥ / 2ℓ - (t · δe) (t × δe) / ℓ² more. This is the work of
// `moment` on that, as a form in u.
Matrix4d SecondOrderForm(const RodShape& shape, int edge, const Vector3d& moment) {
  const Vector3d tangent = shape.tangents.row(edge);
  const double length = shape.lengths[edge];
  Matrix4d form = Matrix4d::Zero();
  form.topLeftCorner<3, 3>() = tangent.cross(moment) * tangent.transpose() / (length * length);
  form.col(3).head<3>() = (moment - tangent * moment.dot(tangent)) / (2 * length);
  return form;
}

// How an edge's u follows from the unknowns of its first and its second node.
Vector4d OfNode(int node) { return node == 0 ? Vector4d(-1, -1, -1, 1) : Vector4d(1, 1, 1, 0); }

// From a form in the u of two edges to its block for node i of the first and node j of the second.
auto BetweenNodes(const Matrix4d& form, int i, int j) {
  static const Matrix4d signs[2][2] = {
      {OfNode(0) * OfNode(0).transpose(), OfNode(0) * OfNode(1).transpose()},
      {OfNode(1) * OfNode(0).transpose(), OfNode(1) * OfNode(1).transpose()}};
  return signs[i][j].cwiseProduct(form);
}

// Adds the Hessian of the energy uᵀ form u of one edge.
void AddEdgeForm(int edge, const Matrix4d& form, Skyline* matrix) {
  const Matrix4d symmetric = form + form.transpose();
  matrix->block(edge, edge) += BetweenNodes(symmetric, 0, 0);
  matrix->block(edge + 1, edge) += BetweenNodes(symmetric, 1, 0);
  matrix->block(edge + 1, edge + 1) += BetweenNodes(symmetric, 1, 1);
}

// The same for u(later)ᵀ form u(earlier), of the two edges at a vertex.
void AddVertexForm(int vertex, const Matrix4d& form, Skyline* matrix) {
  matrix->block(vertex, vertex - 1) += BetweenNodes(form, 0, 0);
  matrix->block(vertex, vertex) += BetweenNodes(form, 0, 1) + BetweenNodes(form, 0, 1).transpose();
  matrix->block(vertex + 1, vertex - 1) += BetweenNodes(form, 1, 0);
  matrix->block(vertex + 1, vertex) += BetweenNodes(form, 1, 1);
}

}  // namespace

void AddMomentStiffness(const RodShape& shape, const Triples& moments, Skyline* matrix) {
  for (int i = 0; i + 1 < shape.nodes; ++i) {
    AddEdgeForm(i, SecondOrderForm(shape, i, moments.row(i) - moments.row(i + 1)), matrix);
    if (i == 0) continue;
    // Rotations do not commute: two frames turn against each other by φ₁ - φ₀ - φ₀ × φ₁ / 2.
    const Eigen::Matrix3d coupling = CrossMatrix(moments.row(i) / -2);
    AddVertexForm(i, RotationMap(shape, i).transpose() * coupling * RotationMap(shape, i - 1),
                  matrix);
  }
}

void AddTorqueStiffness(const RodShape& shape, int edge, const Vector3d& torque, Skyline* matrix,
                        Skyline* skew) {
  AddEdgeForm(edge, SecondOrderForm(shape, edge, -torque), matrix);
  if (!skew) return;
  // After a rotation φ, a change δφ of that vector turns the frame by δφ + φ × δφ / 2.
  const Eigen::Matrix<double, 3, 4> map = RotationMap(shape, edge);
  const Matrix4d form = map.transpose() * CrossMatrix(-torque / 2) * map;
  for (const auto& [i, j] : {std::pair{0, 0}, {1, 0}, {1, 1}})
    skew->block(edge + i, edge + j) += BetweenNodes(form, i, j);
}

}  // namespace slinky::rod
