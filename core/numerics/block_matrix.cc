#include "core/numerics/block_matrix.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "core/numerics/skyline_lu.h"

namespace slinky {
namespace {

// A factorization costs the square of the number of rows that reach each column.
double Work(const std::vector<int>& first) {
  std::vector<int> beginning(first.size());
  for (const int column : first) ++beginning[column];
  double work = 0, rows = 0;
  for (const int count : beginning) {
    rows += count - 1;
    work += rows * rows;
  }
  return work;
}

}  // namespace

absl::Status BlockMatrix::Reshape(int nodes, std::span<const Coupling> couplings, int local_span,
                                  size_t max_bytes, const std::function<bool()>& stop) {
  nodes_ = nodes;
  reordered_ = false;
  FindProfile(couplings, false, &first_);
  bool local = true;
  for (int i = 0; i < nodes; ++i) local = local && i - first_[i] <= std::max(local_span, kBand);
  if (!local) {
    Reorder(couplings);
    FindProfile(couplings, true, &other_first_);
    reordered_ = Work(other_first_) < Work(first_);
  }
  if (Skyline::Size(reordered_ ? other_first_ : first_) > max_bytes / sizeof(Skyline::Block)) {
    return absl::ResourceExhaustedError(absl::StrCat("contact: ", couplings.size(),
                                                     " contacts need over ", max_bytes >> 20,
                                                     " MiB to solve; use fewer nodes"));
  }
  if (reordered_) {
    if (!permuted_.Reshape(other_first_, stop)) return absl::CancelledError("stopped");
    FindProfile({}, false, &first_);
  }
  return band_.Reshape(first_, stop) ? absl::OkStatus() : absl::CancelledError("stopped");
}

void BlockMatrix::FindProfile(std::span<const Coupling> couplings, bool reordered,
                              std::vector<int>* first) const {
  first->resize(nodes_);
  const auto couple = [&](const Coupling& nodes) {
    Coupling rows = nodes;
    if (reordered)
      std::transform(nodes.begin(), nodes.end(), rows.begin(), [&](int i) { return place_[i]; });
    const int lowest = *std::min_element(rows.begin(), rows.end());
    for (const int row : rows) (*first)[row] = std::min((*first)[row], lowest);
  };
  for (int i = 0; i < nodes_; ++i) (*first)[i] = reordered ? i : std::max(i - kBand, 0);
  for (int i = kBand; reordered && i < nodes_; ++i) couple({i - 2, i - 1, i, i});
  for (const Coupling& nodes : couplings) couple(nodes);
}

// A breadth-first search from the first node, reversed.
void BlockMatrix::Reorder(std::span<const Coupling> couplings) {
  neighbours_begin_.assign(nodes_ + 1, 0);
  for (const Coupling& nodes : couplings) {
    for (const int node : nodes) ++neighbours_begin_[node];
  }
  std::partial_sum(neighbours_begin_.begin(), neighbours_begin_.end(), neighbours_begin_.begin());
  neighbours_.resize(neighbours_begin_.back());
  for (int k = 0; k < std::ssize(couplings); ++k) {
    for (const int node : couplings[k]) neighbours_[--neighbours_begin_[node]] = k;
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
      for (const int other : couplings[neighbours_[k]]) reach(other);
    }
  }
}

void BlockMatrix::AddProducts(std::span<const int> nodes, const double* left, const double* right,
                              int count) {
  if (!reordered_) return band_.AddProducts(nodes, left, right, count);
  Coupling rows;
  std::transform(nodes.begin(), nodes.end(), rows.begin(), [&](int i) { return place_[i]; });
  permuted_.AddProducts(std::span(rows).first(nodes.size()), left, right, count);
}

void BlockMatrix::AddBand(const Skyline& band, double sign, Skyline* to) const {
  for (int i = 0; i < nodes_; ++i) {
    for (int j = std::max(i - kBand, 0); j <= i; ++j) {
      const int row = reordered_ ? place_[i] : i, column = reordered_ ? place_[j] : j;
      if (row >= column) {
        to->block(row, column) += band.block(i, j);
      } else {
        to->block(column, row) += sign * band.block(i, j).transpose();
      }
    }
  }
}

absl::Status BlockMatrix::Factor(const std::function<bool()>& stop, const Skyline* skew) {
  if (reordered_) AddBand(band_, 1, &permuted_);
  unsymmetric_ = skew != nullptr;
  if (!skew) return whole().Factor(stop);
  upper_.Reshape(reordered_ ? other_first_ : first_);
  AddBand(*skew, -1, &upper_);
  return FactorLu(stop, &whole(), &upper_, &positive_determinant_);
}

void BlockMatrix::Solve(Eigen::Matrix4Xd* vector) {
  Eigen::Matrix4Xd* ordered = reordered_ ? &scratch_ : vector;
  if (reordered_) scratch_.resize(4, nodes_);
  for (int i = 0; reordered_ && i < nodes_; ++i) scratch_.col(place_[i]) = vector->col(i);
  if (unsymmetric_) {
    SolveLu(whole(), upper_, ordered);
  } else {
    whole().Solve(ordered);
  }
  for (int i = 0; reordered_ && i < nodes_; ++i) vector->col(i) = scratch_.col(place_[i]);
}

}  // namespace slinky
