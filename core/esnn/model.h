// A trained network with all that is needed to use it, and its file.
#ifndef SLINKY_CORE_ESNN_MODEL_H_
#define SLINKY_CORE_ESNN_MODEL_H_

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/chain/strain_range.h"
#include "core/engine/frame.h"
#include "core/esnn/network.h"
#include "core/scenario/scenario.h"

namespace slinky {

inline constexpr size_t kMaxModelBytes = size_t{40} << 20;
inline constexpr size_t kMaxRecipeBytes = size_t{1} << 16;

// The coils that a ring model was trained on, at any size, modulus and density.
struct WireRange {
  struct Interval {
    double low = 0;
    double high = 0;

    bool operator==(const Interval&) const = default;
  };

  Interval aspect;  // The wire's width over its thickness; 1 if it is round.
  Interval poisson_ratio;
  Interval pitch;  // In coil radii.

  bool operator==(const WireRange&) const = default;
};

// A ring model has `wires` in place of a radius, pitch, section, material and projection.
struct ModelData {
  // Elasticity alone, without pre-tension or contact, at `material`'s modulus.
  Network network;
  double radius = 0;  // m.
  double pitch = 0;   // At rest, in m.
  Section section;
  Material material;
  Projection projection = Projection::kRing;
  // The strains that training covered. Imported weights have none. A ring model's are free of
  // units: see esnn::RingRangeOf.
  std::optional<StrainRange> range;
  // How it was trained, in UTF-8.
  std::string recipe;
  // On held-out frames, as a share of the largest displacement.
  std::optional<double> validation_error;
  WireRange wires;

  bool has_rings() const { return network.architecture == Architecture::kRing; }
};

// Valid, immutable and safe to share between threads.
class EsnnModel {
 public:
  // INVALID_ARGUMENT names what is out of range, of the wrong size or not finite.
  static absl::StatusOr<std::shared_ptr<const EsnnModel>> Create(ModelData data);

  // Reads a model file, whatever the bytes. A refusal is INVALID_ARGUMENT.
  static absl::StatusOr<std::shared_ptr<const EsnnModel>> Parse(std::string_view file);
  std::string Serialize() const;

  const ModelData& data() const { return data_; }

  // How far `met` lies beyond the training range, as a share of it. 0 if the range is unknown.
  double RangeExcess(const StrainRange& met) const {
    return data_.range ? data_.range->Excess(met) : 0;
  }

 private:
  explicit EsnnModel(ModelData data) : data_(std::move(data)) {}

  ModelData data_;
};

// A bond model that needs no training: the three linear springs of TurnOf, for the geometry and
// material of `scenario`. All weights but the last biases are 0. Requires a valid Slinky.
std::shared_ptr<const EsnnModel> LinearSpringModel(const Scenario& scenario);

// Whether `model` can run a valid `scenario`; takes no time to speak of. INVALID_ARGUMENT names the
// field and the remedy.
absl::Status CheckFits(const Scenario& scenario, const EsnnModel& model);

// The same checks for what a session changes between steps. `path` names the field.
absl::Status CheckPlanar(const Pose& pose, const std::string& path);
absl::Status CheckPlanar(const std::vector<Load>& loads);

}  // namespace slinky

#endif  // SLINKY_CORE_ESNN_MODEL_H_
