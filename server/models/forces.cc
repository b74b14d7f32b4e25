#include "server/models/forces.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "absl/strings/str_format.h"
#include "core/esnn/chain_forces.h"
#include "core/status_macros.h"

namespace slinky::server {
namespace {

constexpr int kPoseSize = 3;
constexpr int kStiffnessSize = 3 * kPoseSize * kPoseSize;

size_t FirstNotFinite(std::span<const double> numbers) {
  return std::find_if(numbers.begin(), numbers.end(), [](double x) { return !std::isfinite(x); }) -
         numbers.begin();
}

absl::Status Check(const v1::ComputeForcesRequest& request) {
  const int64_t bars = request.bars();
  const int size = request.poses_size();
  if (bars < 2) {
    return absl::InvalidArgumentError(
        absl::StrFormat("bars: %d is too few; give at least 2", bars));
  }
  if (size == 0 || size % (kPoseSize * bars) != 0) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "poses: %d numbers make no whole chains of %d bars; give x, y and alpha for each bar", size,
        bars));
  }
  if (size / kPoseSize > kMaxBarsInBatch) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("poses: %d bars are too many for one call; give at most %d",
                        size / kPoseSize, kMaxBarsInBatch));
  }
  const auto bad = static_cast<int>(FirstNotFinite(std::span(request.poses().data(), size)));
  if (bad < size) {
    return absl::InvalidArgumentError(
        absl::StrFormat("poses[%d]: %g is not a finite number", bad, request.poses(bad)));
  }
  const double modulus = request.youngs_modulus();
  if (request.has_youngs_modulus() && !(modulus >= 1 && modulus <= 1e15)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("youngs_modulus: %g will not do; give a value from 1 to 1e15 Pa", modulus));
  }
  return absl::OkStatus();
}

// Lengthens `numbers`, whose room is reserved, and gives the new part.
std::span<double> Extend(google::protobuf::RepeatedField<double>* numbers, int count) {
  return {numbers->AddNAlreadyReserved(count), static_cast<size_t>(count)};
}

}  // namespace

absl::Status ComputeForces(ModelRegistry& models, const v1::ComputeForcesRequest& request,
                           v1::ComputeForcesResponse* response) {
  SLINKY_RETURN_IF_ERROR(Check(request));
  SLINKY_ASSIGN_OR_RETURN(
      const ModelHandle handle,
      models.FindQuickly(request.model().empty() ? kDefaultModel : request.model()));
  const ModelData& data = handle.model->data();
  ForceOptions options;
  if (request.has_youngs_modulus()) {
    options.modulus_ratio = request.youngs_modulus() / data.material.youngs_modulus;
  }
  const int bars = request.bars();
  const int chains = request.poses_size() / (kPoseSize * bars);
  ChainForces chain(data.network, bars, options);
  response->mutable_forces()->Reserve(request.poses_size());
  if (request.stiffness()) response->mutable_stiffness()->Reserve(chains * bars * kStiffnessSize);
  for (int i = 0; i < chains; ++i) {
    const std::span<const double> poses(&request.poses()[i * bars * kPoseSize], bars * kPoseSize);
    const std::span<double> forces = Extend(response->mutable_forces(), bars * kPoseSize);
    chain.Forces(poses, forces);
    response->add_energies(chain.Energy(poses));
    if (FirstNotFinite(forces) < forces.size() || !std::isfinite(response->energies(i))) {
      return absl::InvalidArgumentError(
          absl::StrFormat("poses: the bars of chain %d lie too far apart for finite forces; give "
                          "metres and radians",
                          i));
    }
    response->add_range_excess(handle.model->RangeExcess(chain.Strains(poses)));
    if (request.stiffness()) {
      chain.Stiffness(poses, Extend(response->mutable_stiffness(), bars * kStiffnessSize));
    }
  }
  response->set_model_version(handle.version);
  return absl::OkStatus();
}

}  // namespace slinky::server
