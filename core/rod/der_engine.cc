#include "core/rod/der_engine.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/chain/projection.h"
#include "core/base/archive.h"
#include "core/rod/equilibrium.h"
#include "core/rod/grip.h"
#include "core/rod/motion.h"
#include "core/rod/newton.h"
#include "core/scenario/properties.h"
#include "core/scenario/validate.h"
#include "core/status_macros.h"

namespace slinky {
namespace {

using Eigen::Vector3d;

constexpr std::string_view kStateKind = "slinky DER state";
constexpr uint32_t kStateVersion = 1;
constexpr int kMaxHalvings = 20;
// A clamp's orientation does not tell how many turns it has made, so it turns in steps below this.
constexpr double kMaxClampTurn = 0.5;
constexpr std::array kEnds = {kFirstEnd, kLastEnd};

Vector3d ToEigen(const Vec3& v) { return Vector3d(v.data()); }

void CopyTriples(const Dofs& dofs, int nodes, std::vector<Vec3>* out) {
  out->resize(nodes);
  for (int i = 0; i < nodes; ++i) (*out)[i] = {dofs(0, i), dofs(1, i), dofs(2, i)};
}

// `angle`, plus the whole turns that bring it nearest to `near`.
double Unwrap(double angle, double near) {
  return near + std::remainder(angle - near, 2 * std::numbers::pi);
}

class DerEngine final : public Engine {
 public:
  explicit DerEngine(const Scenario& scenario)
      : Engine(scenario),
        scenario_(scenario),
        time_step_(DerTimeStep(scenario)),
        model_(BuildRodModel(scenario)),
        finest_length_(std::min(1e-4 * model_.edge_length,
                                scenario.contact ? 1e-2 * BarrierOf(scenario).reach : INFINITY)),
        solver_(model_, scenario.contact ? std::optional(BarrierOf(scenario)) : std::nullopt),
        formula_(model_.nodes),
        motion_(RodShape(model_.nodes)),
        grips_{Grip(model_, kFirstEnd), Grip(model_, kLastEnd)} {}

  absl::Status Start(const StopCheck& stop) override;
  absl::Status AdvanceTo(double time, const StopCheck& stop) override;
  double time() const override { return motion_.time; }
  void Observe(const FrameOptions& options, Frame* frame) override;
  RunSummary summary() const override { return summary_; }
  std::string Save() const override;
  absl::Status Restore(std::string_view saved) override;
  absl::Status Continue(std::string_view saved) override;

 private:
  // How a held end bar moved over the last step, and whether it was held.
  struct EndBar {
    bool held = false;
    double vx = 0, vy = 0, omega = 0;
  };

  bool is_slinky() const { return model_.nodes_per_cycle > 0; }
  void Surround(double time);
  absl::Status BeginRun();
  absl::Status CheckGaps();
  absl::Status StepTo(double time, int halvings, const StopCheck& stop);
  absl::Status TryStep(double time, const StopCheck& stop);
  void ObserveBars(Projection projection, std::vector<Bar>* bars);
  Vector3d EndAxis(int end) const;
  Vector3d EndCentre(int end) const;

  const Scenario scenario_;
  const double time_step_;
  const RodModel model_;
  const double finest_length_;
  NewtonSolver solver_;
  StepFormula formula_;
  Surroundings surroundings_;
  std::vector<Vec3> positions_, velocities_;

  RodMotion motion_;
  std::array<Grip, 2> grips_;
  std::array<Pose, 2> poses_;
  std::array<EndBar, 2> end_bars_;
  double first_alpha_ = 0;  // Counts the first bar's whole turns.
  RunSummary summary_;
};

// Sets surroundings_ to what acts during a step that ends at `time`.
void DerEngine::Surround(double time) {
  surroundings_.gravity = ToEigen(scenario_.gravity);
  surroundings_.loads.clear();
  for (const Load& load : drive().loads()) {
    if (!Drive::Acts(load, time)) continue;
    surroundings_.loads.push_back(
        {NodesAt(model_, load.at), ToEigen(load.force), ToEigen(load.torque)});
  }
  surroundings_.grips.clear();
  for (const int end : kEnds) {
    if (!drive().Holds(end, time)) continue;
    grips_[end].MoveTo(drive().PoseAt(end, time));
    surroundings_.grips.push_back(&grips_[end]);
  }
}

Vector3d DerEngine::EndAxis(int end) const {
  const NodeRange turn = NodesAt(model_, end);
  return motion_.shape.normals.middleRows(turn.first, turn.last - turn.first).colwise().mean();
}

Vector3d DerEngine::EndCentre(int end) const {
  const NodeRange range = NodesAt(model_, end);
  Vector3d centre = Vector3d::Zero();
  for (int i = range.first; i <= range.last; ++i) {
    centre += range.weight(i) * motion_.shape.position(i);
  }
  return centre;
}

absl::Status DerEngine::CheckGaps() {
  solver_.Evaluate(motion_.shape, {});
  const double gap = solver_.least_gap().value_or(1);
  if (gap > 0) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrFormat(
      "contact: true, but the wire starts %.3g m inside itself; give it more room or "
      "a thinner section, or set contact to false",
      -gap));
}

absl::Status DerEngine::Start(const StopCheck& stop) {
  motion_ = RodMotion(BuildRodShape(scenario_));
  first_alpha_ = 0;
  for (const int end : kEnds) {
    const Vector3d centre = EndCentre(end);
    const Vector3d on_axis(end == kFirstEnd ? 0 : centre.x(), 0, 0);
    grips_[end].Seize(motion_.shape, is_slinky() ? on_axis : centre, Vector3d::UnitX());
  }
  SLINKY_RETURN_IF_ERROR(CheckGaps());
  const double frequency = SlowestFrequency(scenario_);
  if (scenario_.start.span) {
    const Surroundings weightless{.grips = {&grips_[kFirstEnd], &grips_[kLastEnd]}};
    SLINKY_RETURN_IF_ERROR(Settle(weightless, frequency, stop, &solver_, &motion_.shape));
  }
  if (scenario_.start.equilibrium) {
    Surround(0);
    SLINKY_RETURN_IF_ERROR(Settle(surroundings_, frequency, stop, &solver_, &motion_.shape));
  }
  motion_.velocities.topLeftCorner(3, model_.nodes).colwise() = ToEigen(scenario_.start.velocity);
  return BeginRun();
}

// Makes the present shape and velocities those of time 0.
absl::Status DerEngine::BeginRun() {
  motion_.time = 0;
  motion_.last_step = 0;
  poses_ = {};
  for (const int end : kEnds) {
    end_bars_[end] = {.held = drive().Holds(end, 0)};
    if (!end_bars_[end].held) continue;
    grips_[end].ForEachHeld(motion_.shape,
                            [&](int i, int row, double) { motion_.velocities(row, i) = 0; });
  }
  SLINKY_RETURN_IF_ERROR(CheckGaps());
  summary_ = {.min_gap = solver_.least_gap()};
  return absl::OkStatus();
}

absl::Status DerEngine::AdvanceTo(double time, const StopCheck& stop) {
  // Times that differ by rounding alone are one instant.
  const auto reached = [](double now, double goal) { return goal - now <= 1e-12 * goal; };
  while (!reached(motion_.time, time)) {
    const double begin = motion_.time;
    const double event = drive().NextEvent(begin);
    const double end = reached(event, time) ? time : event;
    const double steps = std::max(1.0, std::ceil((end - begin) / time_step_ - 1e-6));
    if (steps > kMaxSteps) {
      return absl::ResourceExhaustedError(absl::StrFormat(
          "der.time_step: %g s needs %.3g steps from t = %g s, and the limit is %d; lengthen it",
          time_step_, steps, begin, kMaxSteps));
    }
    for (int64_t step = 1; step <= static_cast<int64_t>(steps); ++step) {
      SLINKY_RETURN_IF_ERROR(
          StepTo(std::lerp(begin, end, static_cast<double>(step) / steps), 0, stop));
    }
  }
  motion_.time = time;
  return absl::OkStatus();
}

absl::Status DerEngine::StepTo(double time, int halvings, const StopCheck& stop) {
  absl::Status tried = TryStep(time, stop);
  if (!absl::IsAborted(tried)) return tried;
  if (halvings == kMaxHalvings) {
    return absl::AbortedError(
        absl::StrFormat("DER failed at t = %.9g s, even with a step of %.3g s: %s", motion_.time,
                        time - motion_.time, tried.message()));
  }
  SLINKY_RETURN_IF_ERROR(StepTo((motion_.time + time) / 2, halvings + 1, stop));
  return StepTo(time, halvings + 1, stop);
}

absl::Status DerEngine::TryStep(double time, const StopCheck& stop) {
  const double step = time - motion_.time;
  std::array<Pose, 2> poses = poses_;
  for (const int end : kEnds) {
    if (drive().Holds(end, time)) poses[end] = drive().PoseAt(end, time);
    if ((ToEigen(poses[end].rotation) - ToEigen(poses_[end].rotation)).norm() > kMaxClampTurn) {
      return absl::AbortedError("a clamp turns too fast");
    }
  }
  Surround(time);
  // Across a jump in force, BDF2's history would delay the answer by half a step.
  if (drive().ForcesJump(motion_.time, time)) motion_.last_step = 0;
  formula_.Begin(motion_, step, scenario_.der.integrator, scenario_.damping);
  // The last correction, which is still applied, stands for an acceleration of 1% of Earth's
  // gravity at most. It must also be small against an edge and the barrier, and large against
  // rounding.
  const double tolerance = std::max(std::min(0.1 * step * step, finest_length_),
                                    1e-13 * model_.edge_length * model_.nodes);
  const absl::Status solved = solver_.Solve({.surroundings = surroundings_,
                                             .inertia = formula_.inertia(),
                                             .target = formula_.target(),
                                             .guess = &formula_.guess(),
                                             .tolerance = tolerance,
                                             .quasi_static = false,
                                             .carry = formula_.carry(),
                                             .earlier_stack_forces = &motion_.last_stack_forces},
                                            stop, &motion_.shape);
  summary_.iterations += solver_.iterations();
  SLINKY_RETURN_IF_ERROR(solved);

  formula_.Finish(&motion_);
  motion_.time = time;
  if (scenario_.contact) {
    motion_.last_stack_forces = solver_.stack_forces();
    // BDF2 can gain energy from an impact; implicit Euler cannot.
    if (solver_.edges_touch()) motion_.last_step = 0;
  }
  for (const int end : kEnds) {
    const auto rate = [&](const Vec3 Pose::*part, int k) {
      return ((poses[end].*part)[k] - (poses_[end].*part)[k]) / step;
    };
    end_bars_[end] = {drive().Holds(end, time), rate(&Pose::translation, 0),
                      rate(&Pose::translation, 1), rate(&Pose::rotation, 2)};
    if (!end_bars_[end].held) continue;
    // A clamp's speed jumps at a keyframe, which BDF2 would overshoot.
    grips_[end].ForEachHeld(motion_.shape, [&](int i, int row, double) {
      motion_.velocities(row, i) = motion_.last_move(row, i) / step;
      motion_.last_velocity_change(row, i) = 0;
    });
  }
  poses_ = poses;
  if (is_slinky()) {
    const Vector3d axis = EndAxis(kFirstEnd);
    first_alpha_ = Unwrap(std::atan2(axis.y(), axis.x()), first_alpha_);
  }
  ++summary_.steps;
  if (summary_.min_gap) summary_.min_gap = std::min(summary_.min_gap, solver_.least_gap());
  return absl::OkStatus();
}

void DerEngine::Observe(const FrameOptions& options, Frame* frame) {
  const RodShape& shape = motion_.shape;
  Surround(motion_.time);
  const Balance balance = solver_.Evaluate(shape, surroundings_);
  const Vector3d mass_moment = model_.masses.cwiseProduct(shape.dofs).topRows<3>().rowwise().sum();
  frame->time = motion_.time;
  frame->energies = {
      .kinetic = model_.masses.cwiseProduct(motion_.velocities.cwiseAbs2()).sum() / 2,
      .elastic = balance.elastic_energy,
      .gravitational = -surroundings_.gravity.dot(mass_moment),
      .contact = balance.contact_energy};
  frame->min_gap = solver_.least_gap();
  frame->range_excess = 0;
  for (const int end : kEnds) {
    frame->reactions[end].reset();
    if (end_bars_[end].held) frame->reactions[end] = grips_[end].Reaction(shape, balance.gradient);
  }
  CopyTriples(shape.dofs, shape.nodes, &positions_);
  frame->nodes.clear();
  if (options.nodes || !is_slinky()) frame->nodes = positions_;
  frame->bars.clear();
  if (is_slinky()) ObserveBars(options.projection, &frame->bars);
}

void DerEngine::ObserveBars(Projection projection, std::vector<Bar>* bars) {
  CopyTriples(motion_.velocities, model_.nodes, &velocities_);
  ProjectBars({positions_, velocities_, model_.nodes_per_cycle}, projection, bars);
  for (const int end : kEnds) {
    const auto& [held, vx, vy, omega] = end_bars_[end];
    if (!held || projection != Projection::kRing) continue;
    const Vector3d centre = grips_[end].pivot();
    const Vector3d axis = grips_[end].axis();
    (end == kFirstEnd ? bars->front() : bars->back()) = {
        centre.x(), centre.y(), std::atan2(axis.y(), axis.x()), vx, vy, omega};
  }
  UnwrapBars(first_alpha_, *bars);
}

std::string DerEngine::Save() const {
  ArchiveWriter out;
  out.PutString(kStateKind);
  out.Put(kStateVersion);
  out.Put<int32_t>(model_.nodes);
  out.Put<int32_t>(model_.nodes_per_cycle);
  motion_.Save(&out);
  for (const int end : kEnds) {
    grips_[end].Save(&out);
    out.PutArray<double>(poses_[end].translation);
    out.PutArray<double>(poses_[end].rotation);
    out.Put<uint8_t>(end_bars_[end].held);
    for (const double rate : {end_bars_[end].vx, end_bars_[end].vy, end_bars_[end].omega}) {
      out.Put(rate);
    }
  }
  out.Put(first_alpha_);
  out.Put(summary_.steps);
  out.Put(summary_.iterations);
  out.Put(summary_.min_gap.value_or(0));
  return std::move(out).Finish();
}

absl::Status DerEngine::Restore(std::string_view saved) {
  ArchiveReader in(saved);
  if (in.GetString() != kStateKind) return absl::DataLossError("the saved state is not DER's");
  if (const auto version = in.Get<uint32_t>(); version != kStateVersion) {
    return absl::DataLossError(absl::StrFormat(
        "the saved state has version %d, and this release reads %d", version, kStateVersion));
  }
  const auto nodes = in.Get<int32_t>();
  if (in.Get<int32_t>() != model_.nodes_per_cycle || nodes != model_.nodes) {
    return absl::DataLossError(absl::StrFormat(
        "the saved state is of another body, with %d nodes against %d", nodes, model_.nodes));
  }
  const bool finite = motion_.Restore(&in);
  for (const int end : kEnds) {
    grips_[end].Restore(&in);
    in.GetArray<double>(poses_[end].translation);
    in.GetArray<double>(poses_[end].rotation);
    grips_[end].MoveTo(poses_[end]);
    end_bars_[end] = {in.Get<uint8_t>() != 0, in.Get<double>(), in.Get<double>(), in.Get<double>()};
  }
  first_alpha_ = in.Get<double>();
  summary_ = {
      .steps = in.Get<int64_t>(), .iterations = in.Get<int64_t>(), .min_gap = in.Get<double>()};
  if (!scenario_.contact) summary_.min_gap.reset();
  if (finite && in.ok() && in.remaining() == 0) return absl::OkStatus();
  return absl::DataLossError("the saved state is damaged");
}

absl::Status DerEngine::Continue(std::string_view saved) {
  SLINKY_RETURN_IF_ERROR(Restore(saved));
  for (const int end : kEnds) {
    Grip& grip = grips_[end];
    if (end_bars_[end].held) {
      grip.Seize(motion_.shape, grip.pivot(), grip.axis());
    } else {
      grip.Seize(motion_.shape, EndCentre(end), is_slinky() ? EndAxis(end) : Vector3d::UnitX());
    }
  }
  return BeginRun();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Engine>> CreateDerEngine(const Scenario& scenario) {
  SLINKY_RETURN_IF_ERROR(Validate(scenario));
  return std::make_unique<DerEngine>(scenario);
}

}  // namespace slinky
