// ChainEngine's saved state. First comes what Continue needs, and then the rest. Version 2 added
// how the ends are held to the first part, and the books and more of the record to the second.
#ifndef SLINKY_CORE_ESNN_CHAIN_SAVING_INL_H_
#define SLINKY_CORE_ESNN_CHAIN_SAVING_INL_H_

#include <cstdint>
#include <utility>

#include "core/base/seal.h"
#include "core/chain/spaces.h"
#include "core/esnn/chain_engine.h"
#include "core/status_macros.h"

namespace slinky::esnn {

inline constexpr SealedFormat kStateFormat = {"SLINKYES", 2, "saved ESNN state",
                                              absl::StatusCode::kDataLoss};

template <class Space>
std::array<double, 3> ChainEngine<Space>::Body() const {
  return {static_cast<double>(chain_.bodies()), chain_.model().radius, chain_.model().turn.pitch};
}

template <class Space>
std::string ChainEngine<Space>::Save() const {
  const chain::State<Space>& state = chain_.state;
  ObserveMotion();
  ArchiveWriter archive;
  archive.PutArray<double>(Body());
  archive.Put<uint8_t>(Space::kDofs);
  for (const chain::RingEnd& end : state.ends) {
    archive.Put<uint8_t>(end.clamped);
    archive.Put(end.grip_pitch);
  }
  Put(state.poses, &archive);
  Put(velocities_, &archive);

  archive.Put(static_cast<uint8_t>(scenario_.esnn.integrator));
  archive.Put(state.time);
  Put(state.velocities, &archive);
  supports_.Save(&archive);
  Put(state.record, &archive);
  stepper_->Save(&archive);
  PutAdditions(state.record, state.step_choice, state.books, &archive);
  return Seal(kStateFormat, std::move(archive).Finish());
}

// Reads poses and velocities, unless they are of another body or space.
template <class Space>
bool ChainEngine<Space>::ReadMotion(uint32_t version, ArchiveReader* archive) {
  chain::State<Space>& state = chain_.state;
  state = chain::State<Space>(chain_.bodies());
  std::array<double, 3> body{};
  archive->GetArray<double>(body);
  const int dofs = version >= 2 ? archive->Get<uint8_t>() : chain::Bars::kDofs;
  if (body != Body() || dofs != Space::kDofs) return false;
  for (int end = 0; version >= 2 && end < 2; ++end) {
    state.ends[end].clamped = archive->Get<uint8_t>() != 0;
    state.ends[end].grip_pitch = archive->Get<double>();
  }
  Get(archive, &state.poses);
  Get(archive, &state.velocities);
  chain_.Evaluate(state.poses);
  return archive->ok();
}

template <class Space>
absl::Status ChainEngine<Space>::Restore(std::string_view saved) {
  uint32_t version = 0;
  SLINKY_ASSIGN_OR_RETURN(const std::string_view payload, Unseal(kStateFormat, saved, &version));
  ArchiveReader archive(payload);
  chain::State<Space>& state = chain_.state;
  const bool same = ReadMotion(version, &archive) &&
                    archive.Get<uint8_t>() == static_cast<uint8_t>(scenario_.esnn.integrator);
  if (same) {
    state.time = archive.Get<double>();
    Get(&archive, &state.velocities);
    supports_.Restore(&archive);
    Get(&archive, &state.record);
    stepper_->Restore(&archive);
    if (version >= 2) GetAdditions(&archive, &state.record, &state.step_choice, &state.books);
  }
  if (!same || !archive.ok() || archive.remaining() > 0) {
    return absl::DataLossError("the saved ESNN state is of another scenario or kind of model");
  }
  if (version < 2) OpenBooks();
  return absl::OkStatus();
}

template <class Space>
absl::Status ChainEngine<Space>::Continue(std::string_view saved) {
  uint32_t version = 0;
  SLINKY_ASSIGN_OR_RETURN(const std::string_view payload, Unseal(kStateFormat, saved, &version));
  ArchiveReader archive(payload);
  if (!ReadMotion(version, &archive)) {
    return absl::InvalidArgumentError(
        "start.from_job: that job ran another Slinky, or another kind of model; give the same "
        "cycles, radius, pitch and model");
  }
  SLINKY_RETURN_IF_ERROR(
      CheckClear("start.from_job",
                 "continue from a job with the same contact and obstacles, or set contact: false"));
  HoldEnds(0);
  stepper_->Begin();
  return Begin();
}

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_CHAIN_SAVING_INL_H_
