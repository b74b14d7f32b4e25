#include "core/rod/ledger.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/obstacles/solid.h"
#include "core/rod/step_control.h"

namespace slinky::rod {
namespace {

using Eigen::Vector3d;

// A vibration that has lost this share of its energy is 2.5% short in amplitude.
constexpr double kTolerableLoss = 0.05;
// Below this share of the energies themselves, what moves is a static solve's remainder. So is the
// energy of a stiff spring that is stretched by rounding.
constexpr double kNegligibleEnergy = 1e-6;

double KineticEnergy(const RodModel& model, const Dofs& velocities) {
  return model.masses.cwiseProduct(velocities.cwiseAbs2()).sum() / 2;
}

}  // namespace

Energies EnergiesOf(const RodSystem& system, const RodMotion& motion, const Readings& readings) {
  const Vector3d mass_moment =
      system.model.masses.cwiseProduct(motion.shape.dofs).topRows<3>().rowwise().sum();
  return {.kinetic = KineticEnergy(system.model, motion.velocities),
          .elastic = readings.elastic_energy,
          .gravitational = -ToEigen(system.scenario.gravity).dot(mass_moment),
          .contact = readings.contact_energy};
}

void CloseLedger(const Energies& energies, RodState* state) {
  Ledger& ledger = state->summary.ledger;
  const Energies& start = state->start_energies;
  ledger.numerical = 0;
  ledger.numerical = start.total() + ledger.work - ledger.losses() - energies.total();
  state->energy_in_play =
      std::max({state->energy_in_play, std::abs(energies.elastic - start.elastic),
                std::abs(energies.gravitational - start.gravitational), std::abs(ledger.work)});
}

std::optional<std::string> LedgerWarning(const RodSystem& system, const RodState& state) {
  const Ledger& ledger = state.summary.ledger;
  const Energies& start = state.start_energies;
  const double noise =
      kNegligibleEnergy * (start.elastic + std::abs(start.gravitational) + start.contact) +
      system.model.tie_stiffness * std::pow(1e-12 * system.model.arc.back(), 2);
  // Impacts set the wire ringing too fast to follow, with energy of the order of what they take
  // themselves. That it dies in the integrator rather than in the wire changes nothing visible.
  const double ringing = ledger.numerical > 0 ? std::max(ledger.contact, 0.0) : 0;
  if (std::abs(ledger.numerical) <= kTolerableLoss * state.energy_in_play + ringing + noise) {
    return std::nullopt;
  }
  const DerOptions& options = system.scenario.der;
  const std::string remedy =
      options.integrator != DerIntegrator::kBdf2 ? "use der.integrator: bdf2, or shorter steps"
      : options.time_step                        ? "shorten der.time_step, or leave it out"
                                                 : absl::StrFormat("set der.tolerance to %.2g",
                                                                   options.tolerance.value_or(kDefaultTolerance) / 10);
  return absl::StrFormat("the integrator has %s %.3g J, which is %.0f%% of the energy in play; %s",
                         ledger.numerical > 0 ? "lost" : "gained", std::abs(ledger.numerical),
                         100 * std::abs(ledger.numerical) / state.energy_in_play, remedy);
}

void Bookkeeper::BeforeStep(const RodState& state, double time) {
  const Drive& drive = system_.drive;
  supports_move_ = std::any_of(kEnds.begin(), kEnds.end(), [&](int end) {
    const Pose before = state.ends[end].pose, after = drive.PoseAt(end, time);
    return drive.Holds(end, time) &&
           (before.translation != after.translation || before.rotation != after.rotation);
  });
  if (!supports_move_ || known_) return;
  system_.Weigh(state, &balance_);
  known_ = true;
}

void Bookkeeper::EnterMotion(const Dofs& old_velocities, std::span<const Constraint> held,
                             double step, RodState* state) const {
  const RodModel& model = system_.model;
  const Dofs& velocities = state->motion.velocities;
  Ledger& ledger = state->summary.ledger;
  double held_before = 0, held_after = 0;
  for (const auto& [node, row, way] : held) {
    held_before += model.masses(row, node) * std::pow(old_velocities(row, node), 2) / 2;
    held_after += model.masses(row, node) * std::pow(velocities(row, node), 2) / 2;
  }
  ledger.work += held_after - held_before;
  const double kinetic = KineticEnergy(model, velocities);
  state->energy_in_play = std::max(state->energy_in_play, kinetic);
  if (system_.scenario.damping == 0) return;
  // The trapezoidal rule on a power of 2 × damping × the kinetic energy of what is not held.
  ledger.damping += system_.scenario.damping * step *
                    (KineticEnergy(model, old_velocities) - held_before + kinetic - held_after);
}

void Bookkeeper::AfterStep(double step, RodState* state) {
  const double time = state->motion.time;
  std::array<Pose, 2> before;
  for (const int k : kEnds) {
    RodState::End& end = state->ends[k];
    before[k] = end.pose;
    end.held = system_.drive.Holds(k, time);
    if (end.held) end.pose = system_.drive.PoseAt(k, time);
    end.rate.translation =
        ToVec3((ToEigen(end.pose.translation) - ToEigen(before[k].translation)) / step);
    const Eigen::AngleAxisd turn(contact::RotationOf(end.pose.rotation) *
                                 contact::RotationOf(before[k].rotation).transpose());
    end.rate.rotation = end.pose.rotation == before[k].rotation
                            ? Vec3{}
                            : ToVec3(turn.angle() / step * turn.axis());
  }
  known_ = supports_move_;
  if (!supports_move_) return;
  // The trapezoidal rule on the reactions.
  const auto add_half = [&] {
    for (const int k : kEnds) {
      if (!balance_.reactions[k]) continue;
      const Pose& rate = state->ends[k].rate;
      state->summary.ledger.work +=
          step / 2 *
          (ToEigen(balance_.reactions[k]->force).dot(ToEigen(rate.translation)) +
           ToEigen(balance_.reactions[k]->torque).dot(ToEigen(rate.rotation)));
    }
  };
  add_half();
  system_.Weigh(*state, &balance_);
  add_half();
}

}  // namespace slinky::rod
