// A symmetric positive definite matrix of 4 × 4 blocks, and its Cholesky factorization.
#ifndef SLINKY_CORE_NUMERICS_SKYLINE_H_
#define SLINKY_CORE_NUMERICS_SKYLINE_H_

#include <Eigen/Core>
#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "absl/status/status.h"

namespace slinky {

// Each block row is stored from its first non-zero block to the diagonal, and the factor fills no
// more than that.
class Skyline {
 public:
  struct alignas(64) Block {
    double entries[16];  // Column by column.
  };

  // A row costs the square of its length in block products, and so many take about a millisecond.
  static constexpr double kProductsBetweenPolls = 3e5;

  // Blocks that Reshape would store.
  static size_t Size(std::span<const int> first_columns);

  // Row i will reach from block column first_columns[i] <= i to i. All entries become zero.
  // False once `stop` returns true: gigabytes take seconds to clear.
  bool Reshape(std::span<const int> first_columns, const std::function<bool()>& stop = nullptr);
  // The same with rows that reach `width` blocks back.
  bool ReshapeAsBand(int rows, int width, const std::function<bool()>& stop = nullptr);

  int rows() const { return static_cast<int>(first_.size()); }
  int first_column(int row) const { return first_[row]; }

  // Indexed by block column, from first_column(row) to `row`.
  Block* row(int row) { return blocks_.data() + origin_[row]; }
  const Block* row(int row) const { return blocks_.data() + origin_[row]; }
  auto block(int i, int j) { return Eigen::Matrix4d::MapAligned(row(i)[j].entries); }
  auto block(int i, int j) const { return Eigen::Matrix4d::MapAligned(row(i)[j].entries); }

  // Adds u uᵀ, where u has four numbers for each of `rows`, which may repeat.
  void AddSquare(std::span<const int> rows, const double* u);

  // Overwrites the matrix with its factor. ABORTED if it is not positive definite, and CANCELLED
  // once `stop`, which is polled about every millisecond, returns true.
  absl::Status Factor(const std::function<bool()>& stop);

  // Overwrites the first rows() columns of `vector`, a right-hand side, with the solution.
  void Solve(Eigen::Matrix4Xd* vector) const;

 private:
  void LayOut();
  bool Clear(const std::function<bool()>& stop);

  int band_width_ = -1;  // If it was shaped as a band.
  size_t size_ = 0;
  std::vector<int> first_;
  std::vector<size_t> origin_;
  std::vector<Block> blocks_;
};

}  // namespace slinky

#endif  // SLINKY_CORE_NUMERICS_SKYLINE_H_
