// What the engines of bars and of rings share: starting, stepping from event to event, and saving.
#ifndef SLINKY_CORE_ESNN_CHAIN_ENGINE_H_
#define SLINKY_CORE_ESNN_CHAIN_ENGINE_H_

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "core/chain/chain.h"
#include "core/chain/stepper.h"
#include "core/chain/supports.h"
#include "core/engine/engine.h"

namespace slinky::esnn {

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

 protected:
  using Vectors = typename Space::Vectors;

  // `trained` holds the strains that the law was trained on, if they are known.
  ChainEngine(const Scenario& scenario, std::unique_ptr<typename Space::Law> law,
              const std::optional<StrainRange>& trained);

  // Refuses what the drive asks for in a step that ends at `time`, if the space cannot do it.
  virtual absl::Status CheckDrive(double time) const = 0;
  // Overwrites the frame's bodies and nodes.
  virtual void ObserveBodies(const FrameOptions& options, const Vectors& velocities,
                             Frame* frame) = 0;

  // Lays the bodies on a straight line, and evaluates the chain.
  void Line(double spacing);

  const Scenario scenario_;
  const std::optional<StrainRange> trained_;
  chain::Chain<Space> chain_;
  // Added to the law's energy in frames.
  double energy_offset_ = 0;

 private:
  absl::Status Begin();
  const Vectors& WholeVelocities() const;
  Energies EnergiesAt(const Vectors& velocities);
  std::array<std::optional<Wrench>, 2> Reactions();
  std::array<double, 3> Body() const;
  bool ReadMotion(ArchiveReader* archive);

  chain::Supports<Space> supports_;
  const std::unique_ptr<chain::Stepper<Space>> stepper_;
  mutable chain::Forcing<Space> forcing_;
  mutable Vectors scratch_;
};

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_CHAIN_ENGINE_H_
