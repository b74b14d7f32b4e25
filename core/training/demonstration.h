// The motion that a network learns from.
#ifndef SLINKY_CORE_TRAINING_DEMONSTRATION_H_
#define SLINKY_CORE_TRAINING_DEMONSTRATION_H_

#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/chain/strain_range.h"
#include "core/engine/frame.h"
#include "core/scenario/scenario.h"

namespace slinky::training {

inline constexpr int kMinTrainingBars = 6;
inline constexpr int kMaxTrainingBars = 1'000;
inline constexpr int kMinTrainingFrames = 10;
// Frames times bars, over all demonstrations of a training.
inline constexpr int64_t kMaxTrainingPoses = 4'000'000;

struct Demonstration {
  // The Slinky and what acted on it. Its start, duration and frame interval are not used.
  Scenario scenario;
  double interval = 0;  // Between frames, in s. The first is at time 0.
  // [frame][bar][x, y, alpha], and their rates. With `rings`, [frame][ring][x, y, z, qw, qx, qy,
  // qz] and [frame][ring][velocity, angular velocity], in the world's axes.
  std::vector<double> poses;
  std::vector<double> velocities;
  // The last frames, which are not trained on.
  int held_out = 0;
  bool rings = false;

  int bars() const { return scenario.helix()->cycles; }
  // The numbers in one turn's pose, and in its velocities.
  size_t coordinates() const { return rings ? 7 : 3; }
  size_t dofs() const { return rings ? 6 : 3; }
  size_t frame_size() const { return coordinates() * bars(); }
  int frames() const { return static_cast<int>(poses.size() / frame_size()); }
  int training_frames() const { return frames() - held_out; }
  std::span<const double> Poses(int frame) const {
    return std::span(poses).subspan(frame * frame_size(), frame_size());
  }
  std::span<const double> Velocities(int frame) const {
    return std::span(velocities).subspan(frame * dofs() * bars(), dofs() * bars());
  }

  void Append(const Frame& frame);
};

// The time in s in which an axial wave passes one turn: a Slinky's own time scale.
double PassageTime(const Scenario& scenario);

// From one sample of a rollout to the next: for the paper's Slinky, the paper's 0.01 s.
inline constexpr double kPassagesInSample = 1.425;

// The frames from one sample to the next.
int SampleStride(const Scenario& scenario, double interval);

// Samples in the longest rollout, as in the paper.
inline constexpr int kLongestWindow = 70;

// How many of a recording's frames to hold out: the last fifth, up to one window.
int HeldOutFrames(const Scenario& scenario, double interval, int frames);

// Refuses a valid scenario whose motion no model can learn: a rod, a size past the limits above,
// obstacles or, unless the model is of `rings`, anything that acts out of the plane.
absl::Status CheckTrainable(const Scenario& scenario, bool rings = false);

// The part of that which is about planar models, for a Slinky of any length.
absl::Status CheckPlanarTraining(const Scenario& scenario);

// Refuses a trainable scenario that one model cannot serve together with `reference`.
absl::Status CheckSameBody(const Scenario& scenario, const Scenario& reference);

absl::Status CheckFrameCount(int64_t frames, int bars);

// Refuses a recording that is ragged, not finite, at rest, or no motion of its Slinky, and names
// the frame and bar. Velocities may be absent.
absl::Status CheckMotion(const Demonstration& demonstration);

// Makes a recording that has passed CheckMotion ready for training: gives it velocities if it has
// none, and holds frames out.
void PrepareRecording(Demonstration& recording);

// Fills the velocities from the poses, by finite differences.
void DeriveVelocities(Demonstration& demonstration);

// The image of bars in the x axis.
Demonstration Mirrored(Demonstration demonstration);

// Those of each bond in one frame.
std::vector<StrainRange> BondStrains(const Demonstration& demonstration, int frame);

// Over the frames that are trained on.
StrainRange StrainsOf(const Demonstration& demonstration);

// The largest distance in m of a bar's centre from where it began.
double ReachOf(const Demonstration& demonstration);

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_DEMONSTRATION_H_
