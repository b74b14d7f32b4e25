// The matrix of a slender body's Newton step: a narrow band, and springs between distant nodes.
#ifndef SLINKY_CORE_NUMERICS_BLOCK_MATRIX_H_
#define SLINKY_CORE_NUMERICS_BLOCK_MATRIX_H_

#include <Eigen/Core>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "absl/status/status.h"
#include "core/numerics/frontal.h"
#include "core/numerics/skyline.h"
#include "core/numerics/springs.h"

namespace slinky {

// A frontal sweep factors it where few springs pass any one node, as between a coil's neighbouring
// turns. Those of a knot or a plectoneme would fill the front. They are then added to the band, and
// the nodes are taken in reverse Cuthill-McKee order, which walks along touching strands side by
// side.
class BlockMatrix {
 public:
  // Each node is coupled with this many before it.
  static constexpr int kBand = 2;

  struct Options {
    // While no more springs than this pass any node, no other order is tried.
    int local_springs = 0;
    // A factor that would take more is RESOURCE_EXHAUSTED.
    size_t max_bytes = SIZE_MAX;
    // Whether the band is known to be positive definite without the springs.
    bool definite_band = false;
    // A band like band(), whose skew-symmetric part is added. The matrix need not be definite then,
    // and its factorization is several times slower.
    const Skyline* skew = nullptr;
  };

  // Makes the matrix zero. False once `stop` returns true.
  bool Clear(int nodes, const std::function<bool()>& stop = nullptr);

  Skyline& band() { return band_; }
  Springs& springs() { return springs_; }

  // Errors are as Skyline's. The band does not outlast it.
  absl::Status Factor(const Options& options, const std::function<bool()>& stop);
  void Solve(Eigen::Matrix4Xd* vector);
  // Of the last factorization.
  bool determinant_is_positive() const { return method_ != Method::kLu || positive_determinant_; }

 private:
  enum class Method { kFrontal, kCholesky, kLu };

  // Sets place_ and first_ for the sum of the band and the springs, and returns the multiply-adds
  // of its factorization.
  double PlanSum();
  void Reorder();
  double FindProfile();
  absl::Status FactorSum(const Options& options, const std::function<bool()>& stop);
  // Adds a band to a matrix in the order of the factorization; `sign` is that of its transpose.
  void AddBand(const Skyline& band, double sign, Skyline* to) const;

  int nodes_ = 0;
  Skyline band_;
  Springs springs_;
  Method method_ = Method::kFrontal;
  Frontal frontal_;
  Skyline spare_band_;

  Skyline sum_, upper_;
  bool positive_determinant_ = true;
  std::vector<int> place_;  // Of each node in the sum's order.
  std::vector<int> first_;
  std::vector<int> neighbours_begin_, neighbours_, queue_, rows_;
  std::vector<double> values_;
  Eigen::Matrix4Xd scratch_;
};

}  // namespace slinky

#endif  // SLINKY_CORE_NUMERICS_BLOCK_MATRIX_H_
