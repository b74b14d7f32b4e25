#include "core/numerics/block_matrix.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "core/numerics/skyline_lu.h"

namespace slinky {
namespace {

// A factorization costs half the square of the number of rows that reach each column, in products
// of blocks. Each has 64 multiply-adds.
double Products(const std::vector<int>& first) {
  std::vector<int> beginning(first.size());
  for (const int column : first) ++beginning[column];
  double squares = 0, rows = 0;
  for (const int count : beginning) {
    rows += count - 1;
    squares += rows * rows;
  }
  return 32 * squares;
}

}  // namespace

bool BlockMatrix::Clear(int nodes, const std::function<bool()>& stop) {
  nodes_ = nodes;
  springs_.Clear();
  return band_.ReshapeAsBand(nodes, kBand, stop);
}

absl::Status BlockMatrix::Factor(const Options& options, const std::function<bool()>& stop) {
  bool planned = false;  // Whether PlanSum has been called.
  if (!options.skew) {
    const Frontal::Cost cost = frontal_.Plan(nodes_, springs_);
    planned = cost.most_open > options.local_springs;
    if ((!planned || cost.products < PlanSum()) && cost.bytes <= options.max_bytes) {
      // Where the sweep fails, only the sum can tell whether the springs make up for the band.
      const bool decides = options.definite_band || cost.most_open == 0;
      if (!decides) spare_band_ = band_;
      method_ = Method::kFrontal;
      absl::Status factored = frontal_.Factor(springs_, stop, &band_);
      if (decides || !absl::IsAborted(factored)) return factored;
      std::swap(band_, spare_band_);
    }
  }
  if (!planned) PlanSum();
  return FactorSum(options, stop);
}

double BlockMatrix::PlanSum() {
  const auto keep_order = [&] {
    place_.resize(nodes_);
    std::iota(place_.begin(), place_.end(), 0);
    return FindProfile();
  };
  const double as_given = keep_order();
  Reorder();
  const double reordered = FindProfile();
  return reordered < as_given ? reordered : keep_order();
}

double BlockMatrix::FindProfile() {
  first_.resize(nodes_);
  std::iota(first_.begin(), first_.end(), 0);
  const auto reach = [&](int node, int column) {
    first_[place_[node]] = std::min(first_[place_[node]], column);
  };
  for (int i = 0; i < nodes_; ++i) {
    for (int j = std::max(i - kBand, 0); j < i; ++j) {
      reach(i, place_[j]);
      reach(j, place_[i]);
    }
  }
  for (int k = 0; k < springs_.size(); ++k) {
    int lowest = nodes_;
    for (const Springs::Piece& piece : springs_[k])
      lowest = std::min({lowest, place_[piece.edge], place_[piece.edge + 1]});
    for (const Springs::Piece& piece : springs_[k]) {
      reach(piece.edge, lowest);
      reach(piece.edge + 1, lowest);
    }
  }
  return Products(first_);
}

// A breadth-first search from the first node, reversed.
void BlockMatrix::Reorder() {
  neighbours_begin_.assign(nodes_ + 1, 0);
  for (const Springs::Piece& piece : springs_.pieces()) {
    for (const int node : {piece.edge, piece.edge + 1}) ++neighbours_begin_[node];
  }
  std::partial_sum(neighbours_begin_.begin(), neighbours_begin_.end(), neighbours_begin_.begin());
  neighbours_.resize(neighbours_begin_.back());
  for (const Springs::Piece& piece : springs_.pieces()) {
    for (const int node : {piece.edge, piece.edge + 1})
      neighbours_[--neighbours_begin_[node]] = piece.spring;
  }
  place_.assign(nodes_, -1);
  queue_.clear();
  const auto reach = [&](int node) {
    if (node < 0 || node >= nodes_ || place_[node] >= 0) return;
    queue_.push_back(node);
    place_[node] = nodes_ - static_cast<int>(queue_.size());
  };
  reach(0);
  for (size_t next = 0; next < queue_.size(); ++next) {
    const int node = queue_[next];
    for (const int offset : {1, -1, 2, -2}) reach(node + offset);
    for (int k = neighbours_begin_[node]; k < neighbours_begin_[node + 1]; ++k) {
      for (const Springs::Piece& piece : springs_[neighbours_[k]]) {
        reach(piece.edge);
        reach(piece.edge + 1);
      }
    }
  }
}

void BlockMatrix::AddBand(const Skyline& band, double sign, Skyline* to) const {
  for (int i = 0; i < nodes_; ++i) {
    for (int j = std::max(i - kBand, 0); j <= i; ++j) {
      const int row = place_[i], column = place_[j];
      if (row >= column) {
        to->block(row, column) += band.block(i, j);
      } else {
        to->block(column, row) += sign * band.block(i, j).transpose();
      }
    }
  }
}

absl::Status BlockMatrix::FactorSum(const Options& options, const std::function<bool()>& stop) {
  if (Skyline::Size(first_) > options.max_bytes / sizeof(Skyline::Block)) {
    return absl::ResourceExhaustedError(absl::StrCat("contact: ", springs_.size(),
                                                     " forces need over ", options.max_bytes >> 20,
                                                     " MiB to solve; use fewer nodes"));
  }
  if (!sum_.Reshape(first_, stop)) return absl::CancelledError("stopped");
  AddBand(band_, 1, &sum_);
  for (int k = 0; k < springs_.size(); ++k) {
    rows_.clear();
    values_.clear();
    for (const Springs::Piece& piece : springs_[k]) {
      rows_.insert(rows_.end(), {place_[piece.edge], place_[piece.edge + 1]});
      values_.insert(values_.end(), piece.u.data(), piece.u.data() + piece.u.size());
    }
    sum_.AddSquare(rows_, values_.data());
  }
  method_ = options.skew ? Method::kLu : Method::kCholesky;
  if (!options.skew) return sum_.Factor(stop);
  upper_.Reshape(first_);
  AddBand(*options.skew, -1, &upper_);
  return FactorLu(stop, &sum_, &upper_, &positive_determinant_);
}

void BlockMatrix::Solve(Eigen::Matrix4Xd* vector) {
  if (method_ == Method::kFrontal) return frontal_.Solve(band_, vector);
  scratch_.resize(4, nodes_);
  for (int i = 0; i < nodes_; ++i) scratch_.col(place_[i]) = vector->col(i);
  if (method_ == Method::kLu) {
    SolveLu(sum_, upper_, &scratch_);
  } else {
    sum_.Solve(&scratch_);
  }
  for (int i = 0; i < nodes_; ++i) vector->col(i) = scratch_.col(place_[i]);
}

}  // namespace slinky
