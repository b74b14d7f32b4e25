#include "core/training/demonstration.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/esnn/model.h"
#include "core/esnn/ring_fit.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"
#include "core/training/moving_bond.h"
#include "core/training/ring_recording.h"

namespace slinky::training {
namespace {

using std::numbers::pi;

using Names = std::vector<const char*>;

const char* BodyName(const Demonstration& demonstration) {
  return demonstration.rings ? "ring" : "bar";
}

// `values` has a number for each of `names`, for each turn of each frame.
absl::Status CheckFinite(const Demonstration& demonstration, const std::vector<double>& values,
                         const char* field, const Names& names) {
  const auto bad = std::ranges::find_if(values, [](double value) { return !std::isfinite(value); });
  if (bad == values.end()) return absl::OkStatus();
  const auto at = static_cast<size_t>(bad - values.begin());
  const size_t body = at / names.size();
  return absl::InvalidArgumentError(absl::StrFormat(
      "%s: frame %d, %s %d: %s is %g; give a finite number", field, body / demonstration.bars(),
      BodyName(demonstration), body % demonstration.bars(), names[at % names.size()], *bad));
}

absl::Status CheckBonds(const Demonstration& demonstration, int frame) {
  const double wire = 2 * pi * demonstration.scenario.helix()->radius +
                      demonstration.scenario.helix()->pitch.value_or(0);
  for (int i = 0; const StrainRange& bond : BondStrains(demonstration, frame)) {
    const std::string pair = absl::StrFormat("%ss %d and %d", BodyName(demonstration), i, i + 1);
    if (const double distance = std::hypot(bond.max_stretch, bond.max_shear); distance > wire) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "poses: frame %d: %s are %g m apart, but a turn has only %.3g m of wire; give positions "
          "in metres",
          frame, pair, distance, wire));
    }
    if (const double angle = std::hypot(bond.max_bend, bond.max_twist); angle > pi / 2) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "poses: frame %d: the angles of %s differ by %g; %s", frame, pair, angle,
          demonstration.rings ? "turn each ring's y axis to the same place on the wire"
                              : "give them in radians, without jumps of a whole turn"));
    }
    ++i;
  }
  return absl::OkStatus();
}

// A ring whose x axis does not point along the coil shows its neighbours beside or behind it.
absl::Status CheckAxes(const Demonstration& demonstration) {
  double along = 0, across = 0;
  for (int frame = 0; frame < demonstration.frames(); ++frame) {
    for (const StrainRange& bond : BondStrains(demonstration, frame)) {
      along += bond.max_stretch;
      across += bond.max_shear;
    }
  }
  if (along > across) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "poses: the rings do not lie along their own x axes; give quaternions as qw, qx, qy, qz, "
      "which "
      "turn x to the coil's axis, towards the next ring");
}

}  // namespace

void Demonstration::Append(const Frame& frame) {
  if (!rings) {
    for (const Bar& bar : frame.bars) {
      poses.insert(poses.end(), {bar.x, bar.y, bar.alpha});
      velocities.insert(velocities.end(), {bar.vx, bar.vy, bar.omega});
    }
    return;
  }
  for (const Ring& ring : frame.rings) {
    poses.insert(poses.end(), ring.position.begin(), ring.position.end());
    poses.insert(poses.end(), ring.quaternion.begin(), ring.quaternion.end());
    velocities.insert(velocities.end(), ring.velocity.begin(), ring.velocity.end());
    velocities.insert(velocities.end(), ring.angular_velocity.begin(), ring.angular_velocity.end());
  }
}

double PassageTime(const Scenario& scenario) {
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  return std::sqrt(turn.mass / turn.axial_stiffness);
}

int SampleStride(const Scenario& scenario, double interval) {
  return static_cast<int>(
      std::clamp(std::round(kPassagesInSample * PassageTime(scenario) / interval), 1., 1e6));
}

int HeldOutFrames(const Scenario& scenario, double interval, int frames) {
  return std::min(frames / 5, kLongestWindow * SampleStride(scenario, interval));
}

absl::Status CheckTrainable(const Scenario& scenario, bool rings) {
  if (!scenario.helix()) {
    return absl::InvalidArgumentError("rod: a model is of a Slinky's turns; give `slinky` instead");
  }
  const int cycles = scenario.helix()->cycles;
  if (cycles < kMinTrainingBars || cycles > kMaxTrainingBars) {
    return {cycles < kMinTrainingBars ? absl::StatusCode::kInvalidArgument
                                      : absl::StatusCode::kResourceExhausted,
            absl::StrFormat("slinky.cycles: %d is not from %d to %d, as training needs; change it "
                            "or use --auto, since a model serves any count",
                            cycles, kMinTrainingBars, kMaxTrainingBars)};
  }
  if (!scenario.obstacles.empty()) {
    return absl::InvalidArgumentError(
        "obstacles: a model learns elasticity alone, from a coil that touches nothing else; leave "
        "them out here, since they need no training");
  }
  Scenario motion = scenario;
  motion.esnn = {};
  motion.friction = 0;
  SLINKY_RETURN_IF_ERROR(CheckFits(motion, *esnn::ClosedFormModel()));
  return rings ? absl::OkStatus() : CheckPlanarTraining(motion);
}

absl::Status CheckPlanarTraining(const Scenario& scenario) {
  const char* remedy = ". A ring model can learn this: give --base universal";
  if (scenario.section.shape == Shape::kTube) {
    return absl::InvalidArgumentError(
        absl::StrCat("section.tube: a planar model cannot hold a tube", remedy));
  }
  const absl::Status status = CheckFits(scenario, *LinearSpringModel(scenario));
  if (!absl::IsInvalidArgument(status)) return status;
  return absl::InvalidArgumentError(absl::StrCat(status.message(), remedy));
}

absl::Status CheckSameBody(const Scenario& scenario, const Scenario& reference) {
  const auto measures = [](const Scenario& s) {
    return std::array<std::pair<const char*, double>, 7>{{
        {"slinky.radius", s.helix()->radius},
        {"section", static_cast<double>(s.section.shape)},
        {"section (width)", s.section.width},
        {"section (thickness)", s.section.thickness},
        {"slinky.pitch", s.helix()->pitch.value_or(s.section.thickness)},
        {"material.poisson_ratio", s.material.poisson_ratio},
        {"section (torsion constant in m⁴)",
         WireOf(s.section, {.youngs_modulus = 2, .poisson_ratio = 0}).twisting},
    }};
  };
  const auto ours = measures(scenario);
  const auto theirs = measures(reference);
  for (size_t i = 0; i < ours.size(); ++i) {
    const auto [field, value] = ours[i];
    if (std::abs(value - theirs[i].second) <= 1e-4 * std::abs(value)) continue;
    const std::string difference =
        i == 1 ? "the shape differs" : absl::StrFormat("%g is not %g", value, theirs[i].second);
    return absl::InvalidArgumentError(absl::StrFormat(
        "%s: %s, as in the base model or the first source; train a model for each geometry", field,
        difference));
  }
  return absl::OkStatus();
}

absl::Status CheckFrameCount(int64_t frames, int bars) {
  if (frames < kMinTrainingFrames) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "frames: %d are too few to learn from; give at least %d", frames, kMinTrainingFrames));
  }
  if (frames > kMaxTrainingPoses / bars) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("frames: %d of %d bars are past the limit of %d poses; give a shorter part",
                        frames, bars, kMaxTrainingPoses));
  }
  return absl::OkStatus();
}

absl::Status CheckMotion(const Demonstration& demonstration) {
  const size_t count = demonstration.poses.size();
  if (count % demonstration.frame_size() != 0) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "poses: %d numbers are no whole frames of %d %ss; give %d for each", count,
        demonstration.bars(), BodyName(demonstration), demonstration.coordinates()));
  }
  const size_t rates = count / demonstration.coordinates() * demonstration.dofs();
  if (!demonstration.velocities.empty() && demonstration.velocities.size() != rates) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "velocities: %d numbers are not the %d that go with the poses; give all or none",
        demonstration.velocities.size(), rates));
  }
  SLINKY_RETURN_IF_ERROR(CheckFrameCount(demonstration.frames(), demonstration.bars()));
  const bool rings = demonstration.rings;
  SLINKY_RETURN_IF_ERROR(
      CheckFinite(demonstration, demonstration.poses, "poses",
                  rings ? Names{"x", "y", "z", "qw", "qx", "qy", "qz"} : Names{"x", "y", "alpha"}));
  SLINKY_RETURN_IF_ERROR(
      CheckFinite(demonstration, demonstration.velocities, "velocities",
                  rings ? Names{"vx", "vy", "vz", "wx", "wy", "wz"} : Names{"vx", "vy", "omega"}));
  if (rings) SLINKY_RETURN_IF_ERROR(CheckQuaternions(demonstration));
  for (int frame = 0; frame < demonstration.frames(); ++frame) {
    SLINKY_RETURN_IF_ERROR(CheckBonds(demonstration, frame));
  }
  if (rings) SLINKY_RETURN_IF_ERROR(CheckAxes(demonstration));
  if (ReachOf(demonstration) < 1e-4 * demonstration.scenario.helix()->radius) {
    return absl::InvalidArgumentError(
        "poses: nothing moves, so there is nothing to learn; start away from equilibrium, or use "
        "--auto");
  }
  return absl::OkStatus();
}

void PrepareRecording(Demonstration& recording) {
  if (recording.rings) AlignQuaternions(recording);
  if (recording.velocities.empty()) DeriveVelocities(recording);
  recording.held_out = HeldOutFrames(recording.scenario, recording.interval, recording.frames());
}

void DeriveVelocities(Demonstration& demonstration) {
  // Fourth order in five frames; one row for each place that the frame can have among them.
  constexpr double kStencils[5][5] = {{-25, 48, -36, 16, -3},
                                      {-3, -10, 18, -6, 1},
                                      {1, -8, 0, 8, -1},
                                      {-1, 6, -18, 10, 3},
                                      {3, -16, 36, -48, 25}};
  const size_t size = demonstration.frame_size();
  std::vector<double> rates(demonstration.poses.size());
  for (int frame = 0; frame < demonstration.frames(); ++frame) {
    const int first = std::clamp(frame - 2, 0, demonstration.frames() - 5);
    for (int k = 0; k < 5; ++k) {
      const double weight = kStencils[frame - first][k] / (12 * demonstration.interval);
      const std::span<const double> poses = demonstration.Poses(first + k);
      for (size_t i = 0; i < size; ++i) rates[frame * size + i] += weight * poses[i];
    }
  }
  if (!demonstration.rings) {
    demonstration.velocities = std::move(rates);
    return;
  }
  const size_t coordinates = demonstration.coordinates(), dofs = demonstration.dofs();
  demonstration.velocities.resize(rates.size() / coordinates * dofs);
  for (size_t i = 0; i < rates.size() / coordinates; ++i) {
    RatesToVelocities(&demonstration.poses[coordinates * i], &rates[coordinates * i],
                      &demonstration.velocities[dofs * i]);
  }
}

// Clamps need no change, since their bars follow the frames.
Demonstration Mirrored(Demonstration demonstration) {
  for (std::vector<double>* values : {&demonstration.poses, &demonstration.velocities}) {
    for (size_t i = 0; i < values->size(); ++i) (*values)[i] *= i % 3 == 0 ? 1 : -1;
  }
  demonstration.scenario.gravity[1] *= -1;
  for (Load& load : demonstration.scenario.loads) {
    load.force[1] *= -1;
    load.torque[2] *= -1;
  }
  return demonstration;
}

std::vector<StrainRange> BondStrains(const Demonstration& demonstration, int frame) {
  std::vector<StrainRange> bonds;
  if (demonstration.rings) {
    const chain::Sixes strains = RingBondsOf(demonstration, frame).strain;
    for (size_t b = 1; b + 1 < strains.size(); ++b) {
      const auto [stretch, shear_y, shear_z, twist, bend_y, bend_z] = strains.Row(b);
      bonds.push_back({stretch, stretch, std::sqrt(shear_y * shear_y + shear_z * shear_z),
                       std::sqrt(bend_y * bend_y + bend_z * bend_z), std::abs(twist)});
    }
    return bonds;
  }
  const std::span<const double> poses = demonstration.Poses(frame);
  for (size_t i = 0; i + 3 < poses.size(); i += 3) {
    const Vec3 strain = MovingBond(&poses[i], &poses[i + 3]).strain();
    bonds.push_back({strain[0], strain[0], std::abs(strain[1]), std::abs(strain[2])});
  }
  return bonds;
}

StrainRange StrainsOf(const Demonstration& demonstration) {
  StrainRange range;
  for (int frame = 0; frame < demonstration.training_frames(); ++frame) {
    for (const StrainRange& bond : BondStrains(demonstration, frame)) range.Include(bond);
  }
  return range;
}

double ReachOf(const Demonstration& demonstration) {
  const std::vector<double>& poses = demonstration.poses;
  const size_t translations = demonstration.rings ? 3 : 2;
  double greatest = 0;
  for (size_t i = 0; i < poses.size(); i += demonstration.coordinates()) {
    const size_t start = i % demonstration.frame_size();
    double square = 0;
    for (size_t k = 0; k < translations; ++k)
      square += std::pow(poses[i + k] - poses[start + k], 2);
    greatest = std::max(greatest, square);
  }
  return std::sqrt(greatest);
}

}  // namespace slinky::training
