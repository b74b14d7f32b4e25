// The matrix of a slender body's Newton step: a narrow band, and couplings between distant nodes.
#ifndef SLINKY_CORE_NUMERICS_BLOCK_MATRIX_H_
#define SLINKY_CORE_NUMERICS_BLOCK_MATRIX_H_

#include <Eigen/Core>
#include <array>
#include <functional>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/numerics/skyline.h"

namespace slinky {

// Nodes that the matrix couples, each with each. One may stand there twice.
using Coupling = std::array<int, 4>;

// Couplings between a coil's neighbouring turns only widen the band. Those of a knot or a
// plectoneme would fill the matrix, so the nodes are then taken in reverse Cuthill-McKee order,
// which walks along touching strands side by side.
class BlockMatrix {
 public:
  // Each node is coupled with this many before it.
  static constexpr int kBand = 2;

  // Makes the matrix zero. It is reordered only if a coupling spans more than `local_span` nodes.
  // RESOURCE_EXHAUSTED if it would take more than `max_bytes`.
  absl::Status Reshape(int nodes, std::span<const Coupling> couplings, int local_span,
                       size_t max_bytes, const std::function<bool()>& stop = nullptr);

  // For the blocks within kBand of the diagonal.
  Skyline& band() { return band_; }
  // As Skyline::AddProducts, for nodes that were coupled.
  void AddProducts(std::span<const int> nodes, const double* left, const double* right, int count);

  // As Skyline's. With `skew`, a band like band(), the matrix is that plus its skew-symmetric part.
  // It need not be definite then, and its factorization is several times slower.
  absl::Status Factor(const std::function<bool()>& stop, const Skyline* skew = nullptr);
  void Solve(Eigen::Matrix4Xd* vector);
  // Of the last factorization.
  bool determinant_is_positive() const { return !unsymmetric_ || positive_determinant_; }

 private:
  void Reorder(std::span<const Coupling> couplings);
  void FindProfile(std::span<const Coupling> couplings, bool reordered,
                   std::vector<int>* first) const;
  // Adds a band to a matrix in the order of the factorization; `sign` is that of its transpose.
  void AddBand(const Skyline& band, double sign, Skyline* to) const;
  Skyline& whole() { return reordered_ ? permuted_ : band_; }

  int nodes_ = 0;
  bool reordered_ = false;
  bool unsymmetric_ = false;
  bool positive_determinant_ = true;
  Skyline band_, permuted_, upper_;
  std::vector<int> place_;  // Of each node in the new order.
  std::vector<int> first_, other_first_;
  std::vector<int> neighbours_begin_, neighbours_, queue_;
  Eigen::Matrix4Xd scratch_;
};

}  // namespace slinky

#endif  // SLINKY_CORE_NUMERICS_BLOCK_MATRIX_H_
