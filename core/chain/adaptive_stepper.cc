#include "core/chain/adaptive_stepper.h"

#include <algorithm>
#include <limits>

#include "absl/strings/str_cat.h"
#include "core/chain/spaces.h"
#include "core/status_macros.h"

namespace slinky::chain {

template <class Space>
AdaptiveStepper<Space>::AdaptiveStepper(Chain<Space>* chain, const StepLimits& limits,
                                        double tolerance)
    : chain_(*chain),
      coordinates_(Space::kCoordinates * chain->bodies()),
      forcing_(chain->bodies()),
      left_(coordinates_ + Space::kDofs * chain->bodies()),
      found_(left_.size()),
      // The barrier is far stiffer than the wire, so its shortest step lies far below Verlet's.
      solver_(left_.size(), [this](double time, auto y, auto rate) { Rate(time, y, rate); },
              {.tolerance = tolerance,
               .first_step = limits.longest / 10,
               .max_step = limits.longest,
               .min_step = 1e-3 * std::min(limits.shortest, limits.longest)}),
      accountant_(chain),
      poses_(chain->bodies()),
      velocities_(chain->bodies()),
      forces_(chain->bodies()) {}

template <class Space>
absl::Status AdaptiveStepper<Space>::Advance(const Forcing<Space>& forcing, double time,
                                             const StopCheck& stop) {
  State<Space>& state = chain_.state;
  Pack(found_);
  const bool restarts = forcing != forcing_ || found_ != left_;
  forcing_ = forcing;
  if (restarts) solver_.Reset(state.time, found_);
  // An interpolated state could have a closed gap, so with contact the steps end at `time`.
  const double limit = chain_.contact() ? time : std::max(time, forcing.until);
  while (state.time < time) {
    const bool steps = solver_.time() <= state.time;
    if (steps) {
      if (stop()) return absl::CancelledError("the simulation was stopped");
      const absl::Status status = solver_.Step(std::min(limit, state.time + forcing.longest_step));
      if (!status.ok()) {
        return absl::AbortedError(
            absl::StrCat(status.message(), "; use esnn.integrator: verlet",
                         chain_.contact() ? ", which can take hard impacts" : ""));
      }
      ++state.record.steps;
      if (on_step) on_step(solver_);
    }
    const double end = std::min(time, solver_.time()), duration = end - state.time;
    Book(duration / 2);
    Publish(end);
    // A step's last stage is at its end, so the chain may still be evaluated there.
    if (!steps || end < solver_.time() || forcing.guide) chain_.Evaluate(state.poses);
    SLINKY_RETURN_IF_ERROR(chain_.Inspect());
    Book(duration / 2);
    if (end == solver_.time() && chain_.BreakSymmetry(forcing)) {
      Pack(found_);
      solver_.Reset(state.time, found_);
    }
  }
  Pack(left_);
  // Its contact is elastic: all that it takes is in the barrier.
  state.books.absorbed = chain_.ContactEnergy();
  return absl::OkStatus();
}

template <class Space>
void AdaptiveStepper<Space>::Book(double duration) {
  accountant_.BookMotion(forcing_, duration);
  if (!forcing_.guide) return;
  chain_.Evaluate(chain_.state.poses);
  chain_.TotalForces(forcing_, &forces_);
  AddScaled(forces_, -1, forcing_.force, &forces_);
  accountant_.BookSupports(forcing_, forces_, duration);
}

template <class Space>
void AdaptiveStepper<Space>::Rate(double time, std::span<const double> y, std::span<double> rate) {
  Unpack(time, y, &poses_, &velocities_);
  chain_.Evaluate(poses_);
  if (!(chain_.min_gap() > 0)) {
    std::ranges::fill(rate, std::numeric_limits<double>::quiet_NaN());
    return;
  }
  Space::CoordinateRates(poses_, velocities_, rate.first(coordinates_));
  chain_.TotalForces(forcing_, &forces_);
  const double damping = chain_.model().damping;
  for (size_t i = 0; i < chain_.bodies(); ++i) {
    auto acceleration = forces_.Row(i);
    for (int k = 0; k < Space::kDofs; ++k) {
      acceleration[k] = forcing_.inverse_mass[k][i] * acceleration[k] - damping * velocities_[k][i];
    }
    std::ranges::copy(forcing_.FreePart(i, acceleration), &rate[coordinates_ + Space::kDofs * i]);
  }
}

template <class Space>
void AdaptiveStepper<Space>::Publish(double time) {
  solver_.Interpolate(time, found_);
  chain_.state.time = time;
  Unpack(time, found_, &chain_.state.poses, &chain_.state.velocities);
}

template <class Space>
void AdaptiveStepper<Space>::Unpack(double time, std::span<const double> y, Poses* poses,
                                    Vectors* velocities) const {
  poses->ReadRows(y.first(coordinates_));
  velocities->ReadRows(y.subspan(coordinates_));
  Space::Normalize(poses);
  if (forcing_.guide) forcing_.guide->Place(time, poses, velocities);
}

template <class Space>
void AdaptiveStepper<Space>::Pack(std::span<double> y) const {
  chain_.state.poses.WriteRows(y.first(coordinates_));
  chain_.state.velocities.WriteRows(y.subspan(coordinates_));
}

template <class Space>
void AdaptiveStepper<Space>::Save(ArchiveWriter* archive) const {
  solver_.Save(archive);
  Put(forcing_.inverse_mass, archive);
  Put(forcing_.force, archive);
  archive->Put(forcing_.until);
  archive->PutArray<double>(left_);
}

template <class Space>
void AdaptiveStepper<Space>::Restore(ArchiveReader* archive) {
  solver_.Restore(archive);
  Get(archive, &forcing_.inverse_mass);
  Get(archive, &forcing_.force);
  forcing_.until = archive->Get<double>();
  archive->GetArray<double>(left_);
}

#define SLINKY_INSTANTIATE(Space) template class AdaptiveStepper<Space>;
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
