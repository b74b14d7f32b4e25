#include "server/models/forces.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/esnn/chain_forces.h"
#include "core/esnn/ring_fit.h"
#include "core/esnn/ring_forces.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "proto/convert/scenario.h"

namespace slinky::server {
namespace {

size_t FirstNotFinite(std::span<const double> numbers) {
  return std::find_if(numbers.begin(), numbers.end(), [](double x) { return !std::isfinite(x); }) -
         numbers.begin();
}

absl::Status Check(const v1::ComputeForcesRequest& request) {
  const int64_t bars = request.bars();
  const int size = request.poses_size();
  const int pose_size = ShapeOfBody(request.has_scenario()).coordinates;
  if (bars < 2) {
    return absl::InvalidArgumentError(
        absl::StrFormat("bars: %d is too few; give at least 2", bars));
  }
  if (size == 0 || size % (pose_size * bars) != 0) {
    return absl::InvalidArgumentError(
        absl::StrFormat("poses: %d numbers make no whole chains of %d bars; give %s", size, bars,
                        request.has_scenario() ? "a position and a quaternion for each ring"
                                               : "x, y and alpha for each bar"));
  }
  if (size / pose_size > kMaxBarsInBatch) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("poses: %d bars are too many for one call; give at most %d",
                        size / pose_size, kMaxBarsInBatch));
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

// A planar model with the methods of RingForces.
class BarForces {
 public:
  BarForces(const EsnnModel& model, const v1::ComputeForcesRequest& request)
      : model_(model), chain_(model.data().network, request.bars(), OptionsOf(model, request)) {}

  void Forces(std::span<const double> poses, std::span<double> forces) {
    poses_ = poses;
    chain_.Forces(poses, forces);
  }
  double Energy() { return chain_.Energy(poses_); }
  double RangeExcess() { return model_.RangeExcess(chain_.Strains(poses_)); }
  void Stiffness(std::span<double> blocks) { chain_.Stiffness(poses_, blocks); }

 private:
  static ForceOptions OptionsOf(const EsnnModel& model, const v1::ComputeForcesRequest& request) {
    if (!request.has_youngs_modulus()) return {};
    return {.modulus_ratio = request.youngs_modulus() / model.data().material.youngs_modulus};
  }

  const EsnnModel& model_;
  ChainForces chain_;
  std::span<const double> poses_;
};

template <typename Chain>
absl::Status Answer(const v1::ComputeForcesRequest& request, Chain chain,
                    v1::ComputeForcesResponse* response) {
  const auto [coordinates, dofs] = ShapeOfBody(request.has_scenario());
  const int bodies = request.bars();
  const int chains = request.poses_size() / (coordinates * bodies);
  const int blocks = request.stiffness() ? bodies * 3 * dofs * dofs : 0;
  response->mutable_forces()->Reserve(chains * bodies * dofs);
  response->mutable_stiffness()->Reserve(chains * blocks);
  for (int i = 0; i < chains; ++i) {
    const std::span<const double> poses(&request.poses()[i * bodies * coordinates],
                                        bodies * coordinates);
    const std::span<double> forces = Extend(response->mutable_forces(), bodies * dofs);
    chain.Forces(poses, forces);
    response->add_energies(chain.Energy());
    if (FirstNotFinite(forces) < forces.size() || !std::isfinite(response->energies(i))) {
      return absl::InvalidArgumentError(
          absl::StrFormat("poses: the turns of chain %d lie too far apart for finite forces; give "
                          "metres and radians",
                          i));
    }
    response->add_range_excess(chain.RangeExcess());
    if (request.stiffness()) chain.Stiffness(Extend(response->mutable_stiffness(), blocks));
  }
  return absl::OkStatus();
}

absl::Status CheckQuaternions(const v1::ComputeForcesRequest& request) {
  // Three typed digits stay within it.
  constexpr double kTolerance = 2e-3;
  for (int i = 3; i < request.poses_size(); i += ShapeOfBody(true).coordinates) {
    const double* q = &request.poses()[i];
    const double length = std::sqrt(std::inner_product(q, q + 4, q, 0.0));
    if (std::abs(length - 1) <= kTolerance) continue;
    return absl::InvalidArgumentError(absl::StrFormat(
        "poses[%d]: the quaternion that begins here has the length %g; give each ring's position "
        "and then a unit quaternion w, x, y, z",
        i, length));
  }
  return absl::OkStatus();
}

absl::StatusOr<Scenario> CoilOf(const v1::ComputeForcesRequest& request, const EsnnModel& model) {
  SLINKY_ASSIGN_OR_RETURN(Scenario scenario, convert::FromProto(request.scenario()));
  if (request.has_youngs_modulus()) scenario.material.youngs_modulus = request.youngs_modulus();
  scenario.duration = 0;
  SLINKY_RETURN_IF_ERROR(CheckFits(scenario, model));
  // Forces come without a summary that could carry a warning.
  const std::vector<std::string> doubts = esnn::RingWireWarnings(model.data(), scenario);
  if (!doubts.empty()) return absl::InvalidArgumentError(doubts.front());
  return scenario;
}

}  // namespace

absl::Status ComputeForces(ModelRegistry& models, const v1::ComputeForcesRequest& request,
                           v1::ComputeForcesResponse* response) {
  const std::string usual = request.has_scenario() ? kUniversalModel : kDefaultModel;
  SLINKY_ASSIGN_OR_RETURN(const ModelHandle handle,
                          models.FindQuickly(request.model().empty() ? usual : request.model()));
  const bool rings = handle.model->data().has_rings();
  if (rings != request.has_scenario()) {
    return absl::InvalidArgumentError(absl::StrCat(
        "scenario: ", handle.reference(),
        rings ? " serves any coil, and must be told which; give its scenario"
              : " is a planar model of one coil; leave the scenario out, or name a ring model"));
  }
  SLINKY_RETURN_IF_ERROR(Check(request));
  response->set_model_version(handle.version);
  if (!rings) return Answer(request, BarForces(*handle.model, request), response);
  const absl::StatusOr<Scenario> coil = CoilOf(request, *handle.model);
  if (!coil.ok()) return convert::Prefixed("scenario.", coil.status());
  SLINKY_RETURN_IF_ERROR(CheckQuaternions(request));
  return Answer(request, RingForces(handle.model->data(), *coil, request.bars()), response);
}

}  // namespace slinky::server
