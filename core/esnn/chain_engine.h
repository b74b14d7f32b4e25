// What the engines of bars and of rings share: starting, stepping from event to event, and saving.
#ifndef SLINKY_CORE_ESNN_CHAIN_ENGINE_H_
#define SLINKY_CORE_ESNN_CHAIN_ENGINE_H_

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/chain/chain.h"
#include "core/chain/ledger.h"
#include "core/chain/stepper.h"
#include "core/chain/supports.h"
#include "core/engine/engine.h"

namespace slinky::esnn {

// chain_engine.cc starts and steps it, chain_frames-inl.h observes it, and chain_saving-inl.h saves
// it.
template <class Space>
class ChainEngine : public Engine {
 public:
  absl::Status Start(const StopCheck& stop) final;
  absl::Status AdvanceTo(double time, const StopCheck& stop) final;
  double time() const final { return chain_.state.time; }
  void Observe(const FrameOptions& options, Frame* frame) final;
  RunSummary summary() const final;
  std::string Save() const final;
  absl::Status Restore(std::string_view saved) final;
  absl::Status Continue(std::string_view saved) final;

  // For a rollout, which tapes the steps. During a step, the forcing is that step's.
  chain::Chain<Space>& body() { return chain_; }
  const chain::Forcing<Space>& forcing() const { return forcing_; }
  chain::Stepper<Space>& stepper() { return *stepper_; }

 protected:
  using Vectors = typename Space::Vectors;

  struct Setup {
    std::unique_ptr<typename Space::Law> law;
    // The strains for which Verlet chooses its first step.
    std::optional<StrainRange> expected;
    // Doubts that hold before any step is taken.
    std::vector<std::string> warnings;
  };
  ChainEngine(const Scenario& scenario, Setup setup);

  // What lies beyond a body's neighbours: obstacles and distant turns.
  struct Surroundings {
    double least_gap;  // Of the whole chain, with that between neighbours.
    double energy = 0;
    std::vector<Vec3> obstacle_forces;
    // What the wire touches or overlaps there, in words; empty if a neighbour is nearer.
    std::string nearest;
  };

  // Sets the poses, and the velocities if the scenario gives them, at which the start begins.
  virtual void LayStart() = 0;
  // The strains that the law was trained on, if they are known, for a chain that has `met` these.
  virtual std::optional<StrainRange> TrainedRange(const StrainRange& met) const = 0;
  // Refuses what the drive asks for in a step that ends at `time`, if the space cannot do it.
  virtual absl::Status CheckDrive(double /*time*/) const { return absl::OkStatus(); }
  // With `solved`, the forces are those that the stepper has just observed.
  virtual Surroundings Survey(bool /*solved*/) const { return {.least_gap = chain_.min_gap()}; }
  // Overwrites the frame's bars, rings and nodes. Its reactions are already there.
  virtual void ObserveBodies(const FrameOptions& options, const Vectors& velocities,
                             Frame* frame) const = 0;

  // Between neighbours at the start, unless that is given body by body, in m.
  double StartSpacing() const;

  const Scenario scenario_;
  // Observing it uses its working memory, but leaves its state alone.
  mutable chain::Chain<Space> chain_;
  // Added to the law's energy in frames.
  double energy_offset_ = 0;

 private:
  absl::Status CheckClear(const char* field, const char* remedy) const;
  absl::Status FindEquilibrium(const StopCheck& stop);
  void HoldEnds(double time);
  absl::Status Begin();
  // Begins the ledger at the present state.
  void OpenBooks();

  // What Observe, summary and Save have in common. It fills forcing_, velocities_ and forces_.
  struct Balance {
    Energies energies;
    Ledger ledger;
    Surroundings surroundings;
  };
  void ObserveMotion() const;
  Balance Weigh() const;
  std::array<std::optional<Wrench>, 2> Reactions() const;
  double RangeExcess(const StrainRange& met) const;
  void ObserveWire(Frame* frame) const;

  std::array<double, 3> Body() const;
  bool ReadMotion(uint32_t version, ArchiveReader* archive);

  const std::vector<std::string> warnings_;
  chain::Supports<Space> supports_;
  chain::Accountant<Space> accountant_;
  const std::unique_ptr<chain::Stepper<Space>> stepper_;
  mutable chain::Forcing<Space> forcing_;
  mutable Vectors velocities_;
  mutable Vectors forces_;
};

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_CHAIN_ENGINE_H_
