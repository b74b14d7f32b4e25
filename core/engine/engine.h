// The one interface behind which DER and ESNN run.
#ifndef SLINKY_CORE_ENGINE_ENGINE_H_
#define SLINKY_CORE_ENGINE_ENGINE_H_

#include <functional>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "core/engine/frame.h"
#include "core/scenario/drive.h"
#include "core/scenario/scenario.h"

namespace slinky {

// Polled every few milliseconds at the least, also within a solve, so it should be cheap. Once it
// returns true the work ends with CANCELLED.
using StopCheck = std::function<bool()>;
inline bool NeverStop() { return false; }

struct FrameOptions {
  // Also give a Slinky's centre line in 3D. A rod's is always given.
  bool nodes = false;
  // How DER makes bars. ESNN's bars are those of its model.
  Projection projection = Projection::kRing;
  // Also give the force, moment and stress along the wire.
  bool stress = false;
  // Give a Slinky's rings. Those of a planar motion follow from its bars, and need not be stored.
  bool rings = true;
};

// A new engine has no state: call Start, Restore or Continue first. After an error its state is
// unspecified until one of those is called again. Not thread-safe.
class Engine {
 public:
  explicit Engine(const Scenario& scenario) : drive_(scenario) {}
  virtual ~Engine() = default;

  // Finds the scenario's start, at time 0.
  virtual absl::Status Start(const StopCheck& stop) = 0;

  // Steps to exactly `time`, which is not before time(). A solver's failure is ABORTED and names
  // the simulated time.
  virtual absl::Status AdvanceTo(double time, const StopCheck& stop) = 0;

  virtual double time() const = 0;

  // Overwrites `frame`, reusing its memory. It has no effect on later steps.
  virtual void Observe(const FrameOptions& options, Frame* frame) = 0;

  virtual RunSummary summary() const = 0;

  // The whole state but the drive, in a versioned format.
  virtual std::string Save() const = 0;

  // Takes up what an engine of the same scenario saved. On the same kind of processor, the same
  // calls of AdvanceTo then give the same bits as they would have there. Damage is DATA_LOSS.
  virtual absl::Status Restore(std::string_view saved) = 0;

  // Starts at time 0 from the positions and velocities that an engine of the same body saved under
  // other ends and loads. Clamps hold the ends as they lie.
  virtual absl::Status Continue(std::string_view saved) = 0;

  // May be changed between steps.
  Drive& drive() { return drive_; }
  const Drive& drive() const { return drive_; }

 private:
  Drive drive_;
};

}  // namespace slinky

#endif  // SLINKY_CORE_ENGINE_ENGINE_H_
