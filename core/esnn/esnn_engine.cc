#include "core/esnn/esnn_engine.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <string>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/chain/chain.h"
#include "core/chain/reconstruction.h"
#include "core/chain/seal.h"
#include "core/chain/statics.h"
#include "core/chain/stepper.h"
#include "core/esnn/kernels.h"
#include "core/esnn/warnings.h"
#include "core/scenario/validate.h"
#include "core/status_macros.h"

namespace slinky {
namespace {

constexpr SealedFormat kFormat = {"SLINKYES", 1, "saved ESNN state", absl::StatusCode::kDataLoss};
constexpr std::array kEnds = {kFirstEnd, kLastEnd};

std::unique_ptr<Stepper> MakeStepper(const Scenario& scenario, const EsnnModel& model,
                                     Chain* chain) {
  // The stiffest mode, shear, decides what is stable. In round wire axial waves are nearly as fast,
  // and they must also be accurate: the more so the shorter the spring, which rings the faster.
  const TurnProperties& turn = chain->turn;
  const double accurate = std::sqrt(turn.mass / turn.axial_stiffness) *
                          std::min(0.4, static_cast<double>(chain->bars()) / 130);
  const double stiffest = std::max(turn.shear_stiffness, turn.axial_stiffness);
  const StepLimits limits = {.longest = scenario.esnn.time_step.value_or(accurate),
                             .shortest = 1e-3 * std::sqrt(turn.mass / stiffest)};
  return scenario.esnn.integrator == EsnnIntegrator::kVerlet
             ? MakeVerletStepper(chain, limits, model.data().range)
             : MakeAdaptiveStepper(chain, limits, scenario.esnn.tolerance);
}

class EsnnEngine final : public Engine {
 public:
  EsnnEngine(const Scenario& scenario, std::shared_ptr<const EsnnModel> model)
      : Engine(scenario),
        model_(std::move(model)),
        start_(scenario.start),
        integrator_(scenario.esnn.integrator),
        chain_(scenario,
               MakeKernel(model_->data().network, scenario.material.youngs_modulus /
                                                      model_->data().material.youngs_modulus)),
        coil_{chain_.radius, chain_.turn.pitch, scenario.der.nodes_per_cycle,
              model_->data().projection},
        stepper_(MakeStepper(scenario, *model_, &chain_)),
        forcing_(chain_.bars()),
        scratch_(chain_.bars()) {
    // At rest, the only elastic energy is what winding the pre-tension put in.
    Line(chain_.turn.pitch);
    const double wound = chain_.pretension * (chain_.turn.pitch - chain_.turn.free_pitch) / 2;
    energy_offset_ = static_cast<double>(chain_.bars() - 1) * wound - chain_.elastic.Energy();
  }

  absl::Status Start(const StopCheck& stop) override {
    chain_.time = 0;
    chain_.record = {};
    Line(start_.span ? *start_.span / static_cast<double>(chain_.bars() - 1) : chain_.turn.pitch);
    if (start_.span) {
      SLINKY_RETURN_IF_ERROR(Settle(chain_.HeldAtBothEnds(), "start.span", stop, &chain_));
    }
    chain_.ForcingOf(drive(), 0, &forcing_);
    if (start_.equilibrium) {
      SLINKY_RETURN_IF_ERROR(Settle(forcing_, "start.equilibrium", stop, &chain_));
    }
    chain_.velocities.Clear();
    for (const int k : {kX, kY}) std::ranges::fill(chain_.velocities.column(k), start_.velocity[k]);
    return Begin();
  }

  absl::Status AdvanceTo(double time, const StopCheck& stop) override {
    SLINKY_RETURN_IF_ERROR(CheckPlanar(drive().loads()));
    while (chain_.time < time) {
      forcing_.until = drive().NextEvent(chain_.time);
      // An event that only rounding sets before `time` is at `time`.
      const double end = forcing_.until < time * (1 - 1e-12) ? forcing_.until : time;
      chain_.ForcingOf(drive(), end, &forcing_);
      SLINKY_RETURN_IF_ERROR(AimClamps(end));
      SLINKY_RETURN_IF_ERROR(stepper_->Advance(forcing_, end, stop));
      SeatClamps();
    }
    return absl::OkStatus();
  }

  double time() const override { return chain_.time; }

  void Observe(const FrameOptions& options, Frame* frame) override {
    frame->time = chain_.time;
    const Triples& velocities = WholeVelocities();
    const Triples& poses = chain_.poses;
    frame->bars.resize(chain_.bars());
    for (size_t i = 0; i < chain_.bars(); ++i) {
      frame->bars[i] = {poses[kX][i],      poses[kY][i],      poses[kAlpha][i],
                        velocities[kX][i], velocities[kY][i], velocities[kAlpha][i]};
    }
    frame->nodes.clear();
    if (options.nodes) Reconstruct(frame->bars, coil_, &frame->nodes);
    frame->energies = EnergiesAt(velocities);
    frame->reactions = Reactions();
    const Bonds& bonds = chain_.elastic.bonds();
    frame->min_gap = chain_.tips ? std::optional(bonds.min_gap) : std::nullopt;
    frame->range_excess = model_->RangeExcess(bonds.range);
  }

  RunSummary summary() const override {
    const ChainRecord& record = chain_.record;
    return {.steps = record.steps,
            .iterations = record.iterations,
            .min_gap = chain_.tips ? std::optional(record.min_gap) : std::nullopt,
            .range_excess = model_->RangeExcess(record.strains),
            .warnings = WarningsOf(*model_, record)};
  }

  // First what Continue needs, and then the rest.
  std::string Save() const override {
    ArchiveWriter archive;
    archive.PutArray<double>(Body());
    Put(chain_.poses, &archive);
    Put(WholeVelocities(), &archive);
    archive.Put(static_cast<uint8_t>(integrator_));
    archive.Put(chain_.time);
    Put(chain_.velocities, &archive);
    for (const int end : kEnds) archive.PutArray<double>(clamp_starts_[end]);
    chain_.record.Save(&archive);
    stepper_->Save(&archive);
    return Seal(kFormat, std::move(archive).Finish());
  }

  absl::Status Restore(std::string_view saved) override {
    SLINKY_ASSIGN_OR_RETURN(const std::string_view payload, Unseal(kFormat, saved));
    ArchiveReader archive(payload);
    const bool same =
        ReadMotion(&archive) && archive.Get<uint8_t>() == static_cast<uint8_t>(integrator_);
    if (same) {
      chain_.time = archive.Get<double>();
      Get(&archive, &chain_.velocities);
      for (const int end : kEnds) archive.GetArray<double>(clamp_starts_[end]);
      chain_.record.Restore(&archive);
      stepper_->Restore(&archive);
    }
    if (!same || !archive.ok() || archive.remaining() > 0) {
      return absl::DataLossError("the saved ESNN state is of another scenario");
    }
    return absl::OkStatus();
  }

  absl::Status Continue(std::string_view saved) override {
    SLINKY_ASSIGN_OR_RETURN(const std::string_view payload, Unseal(kFormat, saved));
    ArchiveReader archive(payload);
    if (!ReadMotion(&archive)) {
      return absl::InvalidArgumentError(
          "start.from_job: that job ran another Slinky; give the same cycles, radius and pitch");
    }
    if (chain_.tips && chain_.elastic.bonds().min_gap <= 0) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "contact: true cannot begin where that job ended, with coils overlapping by %.3g m; set "
          "contact: false, or continue from a job with contact",
          -chain_.elastic.bonds().min_gap));
    }
    chain_.time = 0;
    chain_.record = {};
    return Begin();
  }

 private:
  using PlanarPose = std::array<double, 3>;

  void Line(double spacing) {
    chain_.poses.Clear();
    for (size_t i = 0; i < chain_.bars(); ++i)
      chain_.poses[kX][i] = spacing * static_cast<double>(i);
    chain_.Evaluate(chain_.poses);
  }

  // Takes the evaluated chain as the state at time 0.
  absl::Status Begin() {
    for (const int end : kEnds) {
      for (int k = 0; k < 3; ++k) {
        clamp_starts_[end][k] = chain_.poses[k][chain_.EndBar(end)];
        if (drive().Holds(end, 0)) chain_.velocities[k][chain_.EndBar(end)] = 0;
      }
    }
    stepper_->Begin();
    return chain_.Inspect();
  }

  PlanarPose ClampPose(int end, const Pose& pose) const {
    const PlanarPose& start = clamp_starts_[end];
    return {start[kX] + pose.translation[0], start[kY] + pose.translation[1],
            start[kAlpha] + pose.rotation[2]};
  }

  // Gives each held bar the velocity that takes it to its clamp's place at `time`.
  absl::Status AimClamps(double time) {
    for (const int end : kEnds) {
      if (!drive().Holds(end, time)) continue;
      const Pose pose = drive().PoseAt(end, time);
      SLINKY_RETURN_IF_ERROR(CheckPlanar(pose, end == kFirstEnd ? "first_clamp" : "last_clamp"));
      const PlanarPose target = ClampPose(end, pose);
      const size_t bar = chain_.EndBar(end);
      for (int k = 0; k < 3; ++k) {
        chain_.velocities[k][bar] = (target[k] - chain_.poses[k][bar]) / (time - chain_.time);
      }
    }
    return absl::OkStatus();
  }

  // Takes the rounding of many steps out of the held bars' poses.
  void SeatClamps() {
    bool moved = false;
    for (const int end : kEnds) {
      if (!drive().Holds(end, chain_.time)) continue;
      const PlanarPose target = ClampPose(end, drive().PoseAt(end, chain_.time));
      for (int k = 0; k < 3; ++k) {
        moved |= std::exchange(chain_.poses[k][chain_.EndBar(end)], target[k]) != target[k];
      }
    }
    if (moved) chain_.Evaluate(chain_.poses);
  }

  // Also leaves the present forcing in `forcing_`.
  const Triples& WholeVelocities() const {
    chain_.ForcingOf(drive(), chain_.time, &forcing_);
    stepper_->Velocities(forcing_, &scratch_);
    return scratch_;
  }

  Energies EnergiesAt(const Triples& velocities) const {
    Energies energies{.elastic = chain_.elastic.Energy() + energy_offset_,
                      .contact = chain_.tips ? chain_.tips->Energy(chain_.elastic.bonds()) : 0};
    for (size_t i = 0; i < chain_.bars(); ++i) {
      for (int k = 0; k < 3; ++k) {
        energies.kinetic += chain_.mass[k][i] * velocities[k][i] * velocities[k][i] / 2;
      }
      energies.gravitational -= chain_.mass[kX][i] * (chain_.gravity[0] * chain_.poses[kX][i] +
                                                      chain_.gravity[1] * chain_.poses[kY][i]);
    }
    return energies;
  }

  // A held bar does not accelerate, so its clamp balances all other forces on it.
  std::array<std::optional<Wrench>, 2> Reactions() {
    std::array<std::optional<Wrench>, 2> reactions;
    chain_.TotalForces(forcing_, &scratch_);
    for (const int end : kEnds) {
      if (!drive().Holds(end, chain_.time)) continue;
      const size_t bar = chain_.EndBar(end);
      const auto reaction = [&](int k) {
        return chain_.damping * chain_.mass[k][bar] * chain_.velocities[k][bar] - scratch_[k][bar];
      };
      reactions[end] = {.force = {reaction(kX), reaction(kY), 0},
                        .torque = {0, 0, reaction(kAlpha)}};
    }
    return reactions;
  }

  std::array<double, 3> Body() const {
    return {static_cast<double>(chain_.bars()), chain_.radius, chain_.turn.pitch};
  }

  // Reads poses and velocities, unless they are of another body.
  bool ReadMotion(ArchiveReader* archive) {
    std::array<double, 3> body{};
    archive->GetArray<double>(body);
    if (body != Body()) return false;
    Get(archive, &chain_.poses);
    Get(archive, &chain_.velocities);
    chain_.Evaluate(chain_.poses);
    return archive->ok();
  }

  const std::shared_ptr<const EsnnModel> model_;
  const slinky::Start start_;
  const EsnnIntegrator integrator_;
  Chain chain_;
  const Coil coil_;
  const std::unique_ptr<Stepper> stepper_;
  double energy_offset_ = 0;
  std::array<PlanarPose, 2> clamp_starts_{};

  mutable Forcing forcing_;
  mutable Triples scratch_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Engine>> CreateEsnnEngine(const Scenario& scenario,
                                                         std::shared_ptr<const EsnnModel> model) {
  SLINKY_RETURN_IF_ERROR(Validate(scenario));
  SLINKY_RETURN_IF_ERROR(CheckFits(scenario, *model));
  return std::make_unique<EsnnEngine>(scenario, std::move(model));
}

}  // namespace slinky
