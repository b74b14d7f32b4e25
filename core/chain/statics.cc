#include "core/chain/statics.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/chain/band.h"
#include "core/chain/spaces.h"
#include "core/status_macros.h"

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
// The shift falls and rises by this factor. So many rises span more than any two stiffnesses
// differ.
constexpr double kShiftFactor = 4;
constexpr int kMaxRises = 60;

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

  bool IsStable() {
    MeasureStiffness();
    return band_.Factor(blocks_, forcing_.inverse_mass, LeastShift());
  }

  // After IsStable: moves along the softest mode, until some body has turned by `angle`.
  void Tip(double angle) {
    // The shift is within a factor of 4 of the least, so each inverse iteration gains at least a
    // quarter on the stable modes.
    constexpr int kInverseIterations = 30;
    if (!FactorShifted()) return;
    // Only the second direction, sideways, is pushed at first, with a lopsided load.
    direction_.Clear();
    for (size_t i = 0; i < chain_.bodies(); ++i) {
      const auto axes = Space::OwnAxes(chain_.state.poses, i);
      for (int k = 0; k < Space::kTranslations; ++k) {
        direction_[k][i] = static_cast<double>(i + 1) * axes[Space::kDofs + k];
      }
    }
    for (int iteration = 0; iteration < kInverseIterations; ++iteration) {
      const double scale = 1 / Largest(direction_);
      for (int k = 0; k < Space::kDofs; ++k) {
        for (size_t i = 0; i < chain_.bodies(); ++i) direction_[k][i] *= scale * model_.mass[k][i];
      }
      forcing_.KeepFreePart(&direction_);
      SolveInto(direction_, &direction_);
    }
    if (!(LargestTurn() > 0)) return;
    const double length = chain_.SafeShare(direction_, angle / LargestTurn());
    Space::Move(chain_.state.poses, length, direction_, &chain_.state.poses);
    Evaluate(chain_.state.poses);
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
    forcing_.KeepFreePart(&residual_);
  }

  double Work() const {
    double work = 0;
    for (int k = 0; k < Space::kDofs; ++k) work += Dot(residual_.column(k), direction_.column(k));
    return work;
  }

  // A small part of the squared frequency of the slowest axial wave. It also covers modes that have
  // no stiffness at all, such as the spin of a coil between pins.
  double LeastShift() const {
    return 1e-3 * model_.turn.axial_stiffness / model_.turn.mass /
           std::pow(static_cast<double>(chain_.bodies()), 2);
  }

  void MeasureStiffness() {
    chain_.Stiffness(&blocks_);
    // A slider's axis need not be one of the world's, so a stiff spring holds it in the matrix.
    const double spring = 1e8 * std::max(model_.turn.shear_stiffness, model_.barrier.stiffness);
    for (const auto& [body, axis] : forcing_.slides) {
      for (int row = 0; row < Space::kTranslations; ++row) {
        for (int k = 0; k < Space::kTranslations; ++k) {
          blocks_[BlockIndex<Space::kDofs>(body, body, row, k)] +=
              spring * ((row == k ? 1 : 0) - axis[row] * axis[k]);
        }
      }
    }
  }

  // Raises the shift until the matrix can be factored.
  bool FactorShifted() {
    for (int rise = 0; rise < kMaxRises; ++rise) {
      if (band_.Factor(blocks_, forcing_.inverse_mass, shift_)) return true;
      RaiseShift();
    }
    return false;
  }
  void RaiseShift() { shift_ = std::max(kShiftFactor * shift_, LeastShift()); }

  void SolveInto(const Vectors& forces, Vectors* motion) {
    forces.WriteRows(rows_);
    band_.Solve(rows_);
    motion->ReadRows(rows_);
    forcing_.KeepFreePart(motion);
  }

  // Returns the work along the direction, or 0 if there is none that goes downhill.
  double FindDirection() {
    MeasureStiffness();
    shift_ = shift_ > LeastShift() ? shift_ / kShiftFactor : 0;
    for (int rise = 0; rise < kMaxRises && FactorShifted(); ++rise, RaiseShift()) {
      SolveInto(residual_, &direction_);
      if (const double work = Work(); work > 0) return work;
    }
    return 0;
  }

  double LargestTurn() const {
    double largest = 0;
    for (int k = Space::kTranslations; k < Space::kDofs; ++k) {
      for (const double turn : direction_.column(k)) largest = std::max(largest, std::abs(turn));
    }
    return largest;
  }

  bool Search(double work) {
    // In rad. Turning a body by more than this leaves the reach of its linearization.
    constexpr double kMaxTurn = 0.5;
    // If the forces at the step's end oppose it by less than this share of those at its start, then
    // by the trapezoid rule they have done a tenth of `work` at least: Armijo's condition.
    constexpr double kMostOpposed = 0.8;
    double length = chain_.SafeShare(direction_, std::min(1.0, kMaxTurn / LargestTurn()));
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

template <class Space>
absl::Status Balance(StaticSolver<Space>& solver, const char* field, const StopCheck& stop,
                     Record* record) {
  double last_work = std::numeric_limits<double>::infinity();
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    if (solver.Imbalance() <= kBalanced) return absl::OkStatus();
    if (stop()) return absl::CancelledError("the simulation was stopped");
    const auto [work, moved] = solver.Iterate();
    ++record->iterations;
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

}  // namespace

template <class Space>
absl::Status Settle(const Forcing<Space>& forcing, const char* field, const StopCheck& stop,
                    Chain<Space>* chain) {
  StaticSolver<Space> solver(forcing, chain);
  Record& record = chain->state.record;
  // In rad. Close to the critical load a small tip is lost in rounding, so they grow.
  for (const double tip : {0.01, 0.03, 0.1, 0.3, 0.3, 0.0}) {
    SLINKY_RETURN_IF_ERROR(Balance(solver, field, stop, &record));
    record.stable = solver.IsStable();
    if (*record.stable || tip == 0) break;
    solver.Tip(tip);
  }
  return absl::OkStatus();
}

#define SLINKY_INSTANTIATE(Space) \
  template absl::Status Settle(const Forcing<Space>&, const char*, const StopCheck&, Chain<Space>*);
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
