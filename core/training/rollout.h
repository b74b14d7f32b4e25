// Motion under a network's forces from a frame of a demonstration, and the exact gradient of a
// loss on that motion. The engine's own steppers make the motion, and their adjoints the gradient.
#ifndef SLINKY_CORE_TRAINING_ROLLOUT_H_
#define SLINKY_CORE_TRAINING_ROLLOUT_H_

#include <memory>
#include <vector>

#include "absl/status/status.h"
#include "core/scenario/scenario.h"
#include "core/training/replay.h"

namespace slinky::training {

// The frames first, first + stride, …
struct Window {
  int first = 0;
  int stride = 1;
  int samples = 2;

  int Frame(int sample) const { return first + sample * stride; }
  int last() const { return Frame(samples - 1); }
};

struct SolverOptions {
  EsnnIntegrator integrator = EsnnIntegrator::kVerlet;
  // Verlet's longest step in s.
  double step = 0;
  // Dormand-Prince's.
  double tolerance = 1e-4;
  // Needing steps shorter than this, in s, counts as failure.
  double least_step = 0;
};

// For each sample, all poses and then all velocities.
using Trajectory = std::vector<std::vector<double>>;

class Rollout {
 public:
  // `replay` must outlive it.
  static std::unique_ptr<Rollout> Create(Replay& replay, const Window& window,
                                         const SolverOptions& options);
  virtual ~Rollout() = default;

  // Once. ABORTED if the motion runs away or is too stiff. Entries of guided bars mean nothing.
  absl::Status Run();
  const Trajectory& trajectory() const { return trajectory_; }

  // Takes a loss's gradient by the trajectory, and leaves its gradient by the weights in
  // `replay`.
  virtual void PullBack(const Trajectory& by_trajectory) = 0;

 protected:
  Rollout(Replay& replay, const Window& window, const SolverOptions& options);

  // Steps the chain to `time`, which is not after `forcing.until`.
  virtual absl::Status Advance(const chain::Forcing<Replay::Space>& forcing, double time) = 0;
  double Time(int sample) const;

  Replay& replay_;
  const Window window_;
  const SolverOptions options_;
  const size_t size_;  // Of the poses.

 private:
  void KeepSample();

  Trajectory trajectory_;
};

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_ROLLOUT_H_
