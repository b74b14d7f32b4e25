#include "core/chain/statics.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/chain/band.h"
#include "core/chain/spaces.h"

namespace slinky::chain {
namespace {

// A long chain that flops over turns by half a radian an iteration, one part after another.
constexpr int kMaxIterations = 5000;
// After these, a step is below the rounding of the poses.
constexpr int kMaxHalvings = 50;
// Imbalances, as shares of the largest force in the chain. Between the two lies the rounding of a
// float32 network, so there the solve goes on only while it gains.
constexpr double kBalanced = 1e-8;
constexpr double kNearlyBalanced = 1e-4;
// On a long chain small imbalances add up, so the work that they could do must be small too: as a
// share of what the largest force would store in every bond.
constexpr double kNegligibleWork = 1e-8;

// Newton's method, shifted towards gradient descent where the stiffness is not positive (Levenberg
// and Marquardt). The line search goes by the work of the forces, since the paper's architecture
// has no total energy.
template <class Space>
class StaticSolver {
 public:
  using Vectors = typename Space::Vectors;

  StaticSolver(const Forcing<Space>& forcing, Chain<Space>* chain)
      : forcing_(forcing),
        chain_(*chain),
        model_(chain->model()),
        band_(chain->bodies()),
        rows_(Space::kDofs * chain->bodies()),
        residual_(chain->bodies()),
        direction_(chain->bodies()),
        trial_(chain->bodies()) {
    Evaluate(chain_.state.poses);
  }

  // The largest force left on a body, as a share of the largest in the chain.
  double Imbalance() const { return Largest(residual_) / ForceScale(); }

  bool IsRounding(double work) const {
    const double stored = std::pow(ForceScale(), 2) / model_.turn.axial_stiffness;
    return Imbalance() <= kNearlyBalanced &&
           work <= kNegligibleWork * stored * static_cast<double>(chain_.bodies());
  }

  struct Outcome {
    // What the forces would do along the whole of Newton's step if they stayed as they were, in J.
    double work;
    bool moved;
  };

  Outcome Iterate() {
    const double work = FindDirection();
    const bool moved = work > 0 && Search(work);
    if (!moved) Evaluate(chain_.state.poses);
    return {work, moved};
  }

 private:
  // In N, with torques as forces at the radius.
  double Largest(const Vectors& forces) const {
    double largest = 0;
    for (int k = 0; k < Space::kDofs; ++k) {
      const double lever = k < Space::kTranslations ? 1 : model_.radius;
      for (const double force : forces.column(k)) {
        if (!std::isfinite(force)) return std::numeric_limits<double>::infinity();
        largest = std::max(largest, std::abs(force) / lever);
      }
    }
    return largest;
  }

  // The force that stretches a bond by a radius, or by as much as the longest is stretched, or the
  // largest from outside.
  double ForceScale() const {
    const StrainRange& range = chain_.bonds().range;
    return std::max({model_.turn.axial_stiffness * std::max(model_.radius, range.max_stretch),
                     model_.turn.shear_stiffness * range.max_shear, model_.pretension,
                     Largest(forcing_.force)});
  }

  void Evaluate(const typename Space::Poses& poses) {
    chain_.Evaluate(poses);
    chain_.TotalForces(forcing_, &residual_);
    for (int k = 0; k < Space::kDofs; ++k) {
      for (size_t i = 0; i < chain_.bodies(); ++i) {
        if (forcing_.inverse_mass[k][i] == 0) residual_[k][i] = 0;
      }
    }
  }

  double Work() const {
    double work = 0;
    for (int k = 0; k < Space::kDofs; ++k) {
      for (size_t i = 0; i < chain_.bodies(); ++i) work += residual_[k][i] * direction_[k][i];
    }
    return work;
  }

  // Returns the work along the direction, or 0 if there is none that goes downhill.
  double FindDirection() {
    // The shift falls and rises by this factor. So many rises span the range of a double.
    constexpr double kShiftFactor = 4;
    constexpr int kMaxRises = 60;
    // A small part of the squared frequency of the slowest axial wave.
    const double least_shift = 1e-3 * model_.turn.axial_stiffness / model_.turn.mass /
                               std::pow(static_cast<double>(chain_.bodies()), 2);
    chain_.Stiffness(&blocks_);
    shift_ = shift_ > least_shift ? shift_ / kShiftFactor : 0;
    for (int rise = 0; rise < kMaxRises; ++rise) {
      if (band_.Factor(blocks_, forcing_.inverse_mass, shift_)) {
        residual_.WriteRows(rows_);
        band_.Solve(rows_);
        direction_.ReadRows(rows_);
        if (const double work = Work(); work > 0) return work;
      }
      shift_ = std::max(kShiftFactor * shift_, least_shift);
    }
    return 0;
  }

  bool Search(double work) {
    // In rad. Turning a body by more than this leaves the reach of its linearization.
    constexpr double kMaxTurn = 0.5;
    // If the forces at the step's end oppose it by less than this share of those at its start, then
    // by the trapezoid rule they have done a tenth of `work` at least: Armijo's condition.
    constexpr double kMostOpposed = 0.8;
    double length = 1;
    for (int k = Space::kTranslations; k < Space::kDofs; ++k) {
      for (const double turn : direction_.column(k)) {
        length = std::min(length, kMaxTurn / std::abs(turn));
      }
    }
    length = chain_.SafeShare(direction_, length);
    for (int halving = 0; halving < kMaxHalvings; ++halving, length /= 2) {
      Space::Move(chain_.state.poses, length, direction_, &trial_);
      Evaluate(trial_);
      if (!(Work() > -kMostOpposed * work)) continue;
      std::swap(chain_.state.poses, trial_);
      chain_.Evaluate(chain_.state.poses);
      return true;
    }
    return false;
  }

  const Forcing<Space>& forcing_;
  Chain<Space>& chain_;
  const Model<Space>& model_;
  double shift_ = 0;  // 1/s².
  std::vector<double> blocks_;
  Band<Space::kDofs> band_;
  std::vector<double> rows_;
  Vectors residual_;
  Vectors direction_;
  typename Space::Poses trial_;
};

}  // namespace

template <class Space>
absl::Status Settle(const Forcing<Space>& forcing, const char* field, const StopCheck& stop,
                    Chain<Space>* chain) {
  StaticSolver<Space> solver(forcing, chain);
  double last_work = std::numeric_limits<double>::infinity();
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    if (solver.Imbalance() <= kBalanced) return absl::OkStatus();
    if (stop()) return absl::CancelledError("the simulation was stopped");
    const auto [work, moved] = solver.Iterate();
    ++chain->state.record.iterations;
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

#define SLINKY_INSTANTIATE(Space) \
  template absl::Status Settle(const Forcing<Space>&, const char*, const StopCheck&, Chain<Space>*);
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
