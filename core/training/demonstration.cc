#include "core/training/demonstration.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>

#include "absl/strings/str_format.h"
#include "core/esnn/model.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"
#include "core/training/moving_bond.h"

namespace slinky::training {
namespace {

using std::numbers::pi;

absl::Status CheckFinite(const Demonstration& demonstration, const std::vector<double>& values,
                         const char* field, const std::array<const char*, 3>& names) {
  const auto bad = std::ranges::find_if(values, [](double value) { return !std::isfinite(value); });
  if (bad == values.end()) return absl::OkStatus();
  const auto at = static_cast<size_t>(bad - values.begin());
  return absl::InvalidArgumentError(absl::StrFormat(
      "%s: frame %d, bar %d: %s is %g; give a finite number", field,
      at / demonstration.frame_size(), at % demonstration.frame_size() / 3, names[at % 3], *bad));
}

absl::Status CheckBonds(const Demonstration& demonstration, int frame) {
  const double wire = 2 * pi * demonstration.scenario.helix()->radius +
                      demonstration.scenario.helix()->pitch.value_or(0);
  const std::span<const double> poses = demonstration.Poses(frame);
  for (size_t i = 0; i + 3 < poses.size(); i += 3) {
    const Vec3 strain = MovingBond(&poses[i], &poses[i + 3]).strain();
    const double distance = std::hypot(strain[0], strain[1]);
    if (distance > wire) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "poses: frame %d: bars %d and %d are %g m apart, but a turn has only %.3g m of wire; "
          "give positions in metres",
          frame, i / 3, i / 3 + 1, distance, wire));
    }
    if (std::abs(strain[2]) > pi / 2) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "poses: frame %d: the angles of bars %d and %d differ by %g; give them in radians, "
          "without jumps of a whole turn",
          frame, i / 3, i / 3 + 1, strain[2]));
    }
  }
  return absl::OkStatus();
}

}  // namespace

void Demonstration::Append(std::span<const Bar> frame) {
  for (const Bar& bar : frame) {
    poses.insert(poses.end(), {bar.x, bar.y, bar.alpha});
    velocities.insert(velocities.end(), {bar.vx, bar.vy, bar.omega});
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

absl::Status CheckTrainable(const Scenario& scenario) {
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
  return CheckFits(scenario, *LinearSpringModel(scenario));
}

absl::Status CheckSameBody(const Scenario& scenario, const Scenario& reference) {
  const auto measures = [](const Scenario& s) {
    return std::array<std::pair<const char*, double>, 7>{{
        {"slinky.radius", s.helix()->radius},
        {"section", s.section.shape == Shape::kCircle},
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
    return absl::InvalidArgumentError(
        absl::StrFormat("poses: %d numbers are no whole frames of %d bars; give three for each bar",
                        count, demonstration.bars()));
  }
  if (!demonstration.velocities.empty() && demonstration.velocities.size() != count) {
    return absl::InvalidArgumentError(
        absl::StrFormat("velocities: %d numbers do not match the %d of the poses; give all or none",
                        demonstration.velocities.size(), count));
  }
  SLINKY_RETURN_IF_ERROR(CheckFrameCount(demonstration.frames(), demonstration.bars()));
  SLINKY_RETURN_IF_ERROR(
      CheckFinite(demonstration, demonstration.poses, "poses", {"x", "y", "alpha"}));
  SLINKY_RETURN_IF_ERROR(
      CheckFinite(demonstration, demonstration.velocities, "velocities", {"vx", "vy", "omega"}));
  for (int frame = 0; frame < demonstration.frames(); ++frame) {
    SLINKY_RETURN_IF_ERROR(CheckBonds(demonstration, frame));
  }
  if (ReachOf(demonstration) < 1e-4 * demonstration.scenario.helix()->radius) {
    return absl::InvalidArgumentError(
        "poses: nothing moves, so there is nothing to learn; start away from equilibrium, or use "
        "--auto");
  }
  return absl::OkStatus();
}

void DeriveVelocities(Demonstration& demonstration) {
  // Fourth order in five frames; one row for each place that the frame can have among them.
  constexpr double kStencils[5][5] = {{-25, 48, -36, 16, -3},
                                      {-3, -10, 18, -6, 1},
                                      {1, -8, 0, 8, -1},
                                      {-1, 6, -18, 10, 3},
                                      {3, -16, 36, -48, 25}};
  const size_t size = demonstration.frame_size();
  demonstration.velocities.assign(demonstration.poses.size(), 0);
  for (int frame = 0; frame < demonstration.frames(); ++frame) {
    const int first = std::clamp(frame - 2, 0, demonstration.frames() - 5);
    for (int k = 0; k < 5; ++k) {
      const double weight = kStencils[frame - first][k] / (12 * demonstration.interval);
      const std::span<const double> poses = demonstration.Poses(first + k);
      for (size_t i = 0; i < size; ++i) {
        demonstration.velocities[frame * size + i] += weight * poses[i];
      }
    }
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

StrainRange StrainsOf(const Demonstration& demonstration) {
  StrainRange range;
  for (int frame = 0; frame < demonstration.training_frames(); ++frame) {
    const std::span<const double> poses = demonstration.Poses(frame);
    for (size_t i = 0; i + 3 < poses.size(); i += 3) {
      const Vec3 strain = MovingBond(&poses[i], &poses[i + 3]).strain();
      range.Include({strain[0], strain[0], std::abs(strain[1]), std::abs(strain[2])});
    }
  }
  return range;
}

double ReachOf(const Demonstration& demonstration) {
  const std::vector<double>& poses = demonstration.poses;
  double square = 0;
  for (size_t i = 0; i < poses.size(); i += 3) {
    const size_t start = i % demonstration.frame_size();
    const double dx = poses[i] - poses[start];
    const double dy = poses[i + 1] - poses[start + 1];
    square = std::max(square, dx * dx + dy * dy);
  }
  return std::sqrt(square);
}

}  // namespace slinky::training
