#include "core/chain/statics.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"

namespace slinky {
namespace {

constexpr int kMaxIterations = 5000;
constexpr int kMaxHalvings = 50;
// Imbalances, as shares of the largest force in the chain. Between the two lies the rounding of a
// float32 network, so there the solve goes on only while it gains.
constexpr double kBalanced = 1e-8;
constexpr double kNearlyBalanced = 1e-4;
// On a long chain small imbalances add up, so the work that they could do must be small too: as a
// share of what the largest force would store in every bond.
constexpr double kNegligibleWork = 1e-8;

// A matrix of stiffness blocks, which need not be symmetric, as a band.
class Band {
 public:
  explicit Band(size_t bars) : size_(3 * bars), values_(size_ * (2 * kHalfWidth + 1)) {}

  // Factors blocks + shift × mass, with held bars cut loose, into LU. Fails at a pivot that is not
  // positive, which for a symmetric matrix means that it is not positive definite.
  bool Factor(std::span<const double> blocks, const Triples& inverse_mass, double shift) {
    Fill(blocks, inverse_mass, shift);
    for (size_t pivot = 0; pivot < size_; ++pivot) {
      if (!(At(pivot, pivot) > 0)) return false;
      for (size_t row = pivot + 1; row < End(pivot); ++row) {
        const double factor = At(row, pivot) /= At(pivot, pivot);
        for (size_t k = pivot + 1; k < End(pivot); ++k) At(row, k) -= factor * At(pivot, k);
      }
    }
    return true;
  }

  void Solve(std::span<double> x) {
    for (size_t pivot = 0; pivot < size_; ++pivot) {
      for (size_t row = pivot + 1; row < End(pivot); ++row) x[row] -= At(row, pivot) * x[pivot];
    }
    for (size_t row = size_; row-- > 0;) {
      for (size_t k = row + 1; k < End(row); ++k) x[row] -= At(row, k) * x[k];
      x[row] /= At(row, row);
    }
  }

 private:
  static constexpr size_t kHalfWidth = 5;

  double& At(size_t row, size_t column) {
    return values_[2 * kHalfWidth * row + kHalfWidth + column];
  }
  size_t End(size_t row) const { return std::min(size_, row + kHalfWidth + 1); }

  void Fill(std::span<const double> blocks, const Triples& inverse_mass, double shift) {
    std::fill(values_.begin(), values_.end(), 0);
    for (size_t row = 0; row < size_; ++row) {
      const size_t i = row / 3;
      const int k = static_cast<int>(row % 3);
      if (inverse_mass[k][i] == 0) {
        At(row, row) = 1;
        continue;
      }
      for (size_t column = i > 0 ? 3 * i - 3 : 0; column < std::min(size_, 3 * i + 6); ++column) {
        At(row, column) = blocks[BlockIndex(i, column / 3, k, static_cast<int>(column % 3))];
      }
      At(row, row) += shift / inverse_mass[k][i];
    }
  }

  size_t size_;
  std::vector<double> values_;
};

// Newton's method, shifted towards gradient descent where the stiffness is not positive. The line
// search goes by the work of the forces, since the paper's architecture has no total energy.
class StaticSolver {
 public:
  StaticSolver(const Forcing& forcing, Chain* chain)
      : forcing_(forcing),
        chain_(*chain),
        blocks_(kBlockValuesPerBar * chain->bars()),
        band_(chain->bars()),
        rows_(3 * chain->bars()),
        residual_(chain->bars()),
        direction_(chain->bars()),
        trial_(chain->bars()),
        trial_bonds_(chain->bars()) {
    Evaluate(chain_.poses);
  }

  // The largest force left on a bar, as a share of the largest in the chain.
  double Imbalance() const { return Largest(residual_) / ForceScale(); }

  bool IsRounding(double work) const {
    const double stored = std::pow(ForceScale(), 2) / chain_.turn.axial_stiffness;
    return Imbalance() <= kNearlyBalanced &&
           work <= kNegligibleWork * stored * static_cast<double>(chain_.bars());
  }

  struct Outcome {
    // What the forces would do along the whole of Newton's step if they stayed as they were, in J.
    double work;
    bool moved;
  };

  Outcome Iterate() {
    const double work = FindDirection();
    const bool moved = work > 0 && Search(work);
    if (!moved) Evaluate(chain_.poses);
    return {work, moved};
  }

 private:
  // In N, with torques as forces at the radius.
  double Largest(const Triples& forces) const {
    double largest = 0;
    for (int k = 0; k < 3; ++k) {
      for (size_t i = 0; i < chain_.bars(); ++i) {
        if (!std::isfinite(forces[k][i])) return std::numeric_limits<double>::infinity();
        largest = std::max(largest, std::abs(forces[k][i]) / (k == kAlpha ? chain_.radius : 1));
      }
    }
    return largest;
  }

  double ForceScale() const {
    return std::max({chain_.turn.axial_stiffness * chain_.radius, Largest(forcing_.force),
                     Largest(chain_.elastic.stresses().right)});
  }

  void Evaluate(const Triples& poses) {
    chain_.Evaluate(poses);
    chain_.TotalForces(forcing_, &residual_);
    for (const int end : {kFirstEnd, kLastEnd}) {
      const size_t bar = chain_.EndBar(end);
      for (int k = 0; k < 3; ++k) {
        if (forcing_.inverse_mass[k][bar] == 0) residual_[k][bar] = 0;
      }
    }
  }

  double Work() const {
    double work = 0;
    for (int k = 0; k < 3; ++k) {
      for (size_t i = 0; i < chain_.bars(); ++i) work += residual_[k][i] * direction_[k][i];
    }
    return work;
  }

  double FindDirection() {
    if (chain_.tips) {
      chain_.tips->TotalStiffness(&chain_.elastic, blocks_);
    } else {
      chain_.elastic.Stiffness(blocks_);
    }
    // A small part of the squared frequency of the slowest axial wave.
    const double least_shift = 1e-3 * chain_.turn.axial_stiffness / chain_.turn.mass /
                               std::pow(static_cast<double>(chain_.bars()), 2);
    shift_ = shift_ > least_shift ? shift_ / 4 : 0;
    for (int attempt = 0; attempt < 60; ++attempt, shift_ = std::max(4 * shift_, least_shift)) {
      if (!band_.Factor(blocks_, forcing_.inverse_mass, shift_)) continue;
      residual_.WriteRows(rows_);
      band_.Solve(rows_);
      direction_.ReadRows(rows_);
      if (const double work = Work(); work > 0) return work;
    }
    return 0;
  }

  bool Search(double work) {
    // Turning a bar by more than this leaves the reach of its linearization.
    constexpr double kMaxTurn = 0.5;
    double length = 1;
    for (const double turn : direction_.column(kAlpha)) {
      length = std::min(length, kMaxTurn / std::abs(turn));
    }
    if (chain_.tips) gaps_ = chain_.elastic.bonds().gap;
    for (int halving = 0; halving < kMaxHalvings; ++halving, length /= 2) {
      Drift(chain_.poses, length, direction_, &trial_);
      if (!KeepsGapsOpen()) continue;
      Evaluate(trial_);
      // By the trapezoid rule, the forces have then done positive work.
      if (!(Work() > -0.8 * work)) continue;
      std::swap(chain_.poses, trial_);
      return true;
    }
    return false;
  }

  // No gap may shrink to below a tenth, of itself or of the barrier's reach, in one step.
  bool KeepsGapsOpen() {
    if (!chain_.tips) return true;
    MeasureStrains(trial_, &trial_bonds_);
    chain_.tips->Measure(&trial_bonds_);
    for (const int tip : {kTop, kBottom}) {
      for (size_t b = 1; b < chain_.bars(); ++b) {
        const double least = 0.1 * std::min(gaps_[tip][b], chain_.tips->barrier.reach);
        if (!(trial_bonds_.gap[tip][b] > least)) return false;
      }
    }
    return true;
  }

  const Forcing& forcing_;
  Chain& chain_;
  double shift_ = 0;  // 1/s².
  std::vector<double> blocks_;
  Band band_;
  std::vector<double> rows_;
  Triples residual_;
  Triples direction_;
  Triples trial_;
  Bonds trial_bonds_;
  Columns<2> gaps_{0};
};

}  // namespace

absl::Status Settle(const Forcing& forcing, const char* field, const StopCheck& stop,
                    Chain* chain) {
  StaticSolver solver(forcing, chain);
  double last_work = std::numeric_limits<double>::infinity();
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    if (solver.Imbalance() <= kBalanced) return absl::OkStatus();
    if (stop()) return absl::CancelledError("the simulation was stopped");
    const auto [work, moved] = solver.Iterate();
    ++chain->record.iterations;
    const bool stalls = !moved || work > last_work / 2;
    if (stalls && solver.IsRounding(work)) return absl::OkStatus();
    if (!moved) break;
    last_work = work;
  }
  return absl::AbortedError(absl::StrFormat(
      "%s: at t = 0 s ESNN finds no equilibrium, and forces of %.2g%% of the largest are left; let "
      "the body come to rest with damping instead, or use the engine der",
      field, 100 * solver.Imbalance()));
}

}  // namespace slinky
