#include "core/rod/state.h"

#include <cmath>
#include <span>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/archive.h"
#include "core/base/seal.h"
#include "core/status_macros.h"

namespace slinky::rod {
namespace {

constexpr SealedFormat kFormat{"SLINKYDR", 2, "saved state of DER", absl::StatusCode::kDataLoss};
// Version 1 has no envelope, and begins with this string and its version.
constexpr std::string_view kFirstVersionKind = "slinky DER state";

// Calls `visit` on each array of numbers, in the order of that version and without padding.
template <typename State, typename Visit>
void ForEachArray(State& state, uint32_t version, Visit visit) {
  auto& motion = state.motion;
  auto& shape = motion.shape;
  const auto nodes = static_cast<size_t>(shape.nodes);
  const auto one = [&](auto& value) { visit(std::span(&value, 1)); };
  const auto three = [&](auto& values) { visit(std::span(values.data(), 3)); };
  one(motion.time);
  one(motion.last_step);
  for (auto* dofs :
       {&shape.dofs, &motion.velocities, &motion.last_move, &motion.last_velocity_change}) {
    visit(std::span(dofs->data(), 4 * nodes));
  }
  // Version 1 has forces between turns here, which only BDF2's next step would use. They are read
  // into the lengths, which come next.
  if (version == 1) visit(std::span(shape.lengths.data(), nodes));
  visit(std::span(shape.lengths.data(), nodes - 1));
  for (auto* triples : {&shape.tangents, &shape.widths, &shape.normals}) {
    for (int k = 0; k < 3; ++k) visit(std::span(&(*triples)(0, k), nodes - 1));
  }
  for (auto& end : state.ends) {
    Grip::ForEachArray(end.grip, visit);
    three(end.pose.translation);
    three(end.pose.rotation);
    one(end.held);
    if (version == 1) {
      visit(std::span(end.rate.translation.data(), 2));
      one(end.rate.rotation[2]);
    } else {
      three(end.rate.translation);
      three(end.rate.rotation);
    }
  }
  one(state.first_alpha);
  one(state.summary.steps);
  one(state.summary.iterations);
  if (version == 1) return;
  visit(std::span(state.origin.data(), 4 * nodes));
  auto& [work, damping, contact, friction, numerical] = state.summary.ledger;
  auto& energies = state.start_energies;
  for (auto* value :
       {&state.ends[0].gripped_at, &state.ends[1].gripped_at, &state.amplitude,
        &state.allowed_error, &state.recent_impacts, &state.next_step, &work, &damping, &contact,
        &friction, &numerical, &energies.kinetic, &energies.elastic, &energies.gravitational,
        &energies.contact, &state.energy_in_play}) {
    one(*value);
  }
  one(state.is_stable);
}

struct Writer {
  template <typename T>
  void operator()(std::span<const T> values) const {
    out->PutArray(values);
  }

  ArchiveWriter* out;
};

struct Reader {
  void operator()(std::span<bool> flag) const { flag[0] = in->Get<uint8_t>() != 0; }
  template <typename T>
  void operator()(std::span<T> values) const {
    in->GetArray(values);
    for (const T value : values) *finite = *finite && std::isfinite(value);
  }

  ArchiveReader* in;
  bool* finite;
};

}  // namespace

RodState::RodState(const RodModel& model, size_t terms)
    : motion(RodShape(model.nodes)),
      histories(terms),
      ends{End{Grip(model, kFirstEnd)}, End{Grip(model, kLastEnd)}},
      origin(ZeroDofs(model.nodes)) {}

std::string RodState::Save(const RodModel& model) const {
  ArchiveWriter out;
  out.Put<int32_t>(model.nodes);
  out.Put<int32_t>(model.nodes_per_cycle);
  ForEachArray(*this, kFormat.version, Writer{&out});
  out.Put(summary.min_gap.value_or(0));
  out.Put<uint8_t>(summary.min_gap.has_value());
  out.Put<int8_t>(summary.stable ? *summary.stable : -1);
  const PeakStress peak = summary.peak_stress.value_or(PeakStress{});
  for (const double value : {peak.von_mises, peak.shear, peak.at, peak.time}) out.Put(value);
  out.PutArray<double>(peak.position);
  out.Put<uint32_t>(histories.size());
  for (const TermHistory& history : histories) out.PutVector(history);
  return Seal(kFormat, std::move(out).Finish());
}

absl::StatusOr<bool> RodState::Restore(const RodModel& model, std::string_view saved) {
  ArchiveReader in(saved);
  uint32_t version = 1;
  if (in.GetString() != kFirstVersionKind || in.Get<uint32_t>() != 1) {
    SLINKY_ASSIGN_OR_RETURN(const std::string_view payload, Unseal(kFormat, saved, &version));
    in = ArchiveReader(payload);
  }
  const auto nodes = in.Get<int32_t>();
  if (in.Get<int32_t>() != model.nodes_per_cycle || nodes != model.nodes) {
    return absl::DataLossError(absl::StrFormat(
        "the saved state is of another body, with %d nodes against %d", nodes, model.nodes));
  }
  const size_t terms = histories.size();
  *this = RodState(model, terms);
  bool finite = true, whole = false;
  ForEachArray(*this, version, Reader{&in, &finite});
  summary.min_gap = in.Get<double>();
  if (version == 1) {
    motion.shape.lengths[nodes - 1] = 0;
    motion.last_step = 0;  // Without the terms' histories the next step is Euler's.
  } else {
    if (in.Get<uint8_t>() == 0) summary.min_gap.reset();
    if (const auto stable = in.Get<int8_t>(); stable >= 0) summary.stable = stable > 0;
    PeakStress& peak = summary.peak_stress.emplace();
    for (double* value : {&peak.von_mises, &peak.shear, &peak.at, &peak.time})
      *value = in.Get<double>();
    in.GetArray<double>(peak.position);
    // A run that is continued under another scenario may have other terms.
    const auto count = in.Get<uint32_t>();
    TermHistory unused;
    for (uint32_t k = 0; k < count && in.ok(); ++k) {
      in.GetVector(count == terms ? &histories[k] : &unused);
    }
    whole = count == terms;
  }
  if (finite && in.ok() && in.remaining() == 0) return whole;
  return absl::DataLossError("the saved state is damaged");
}

}  // namespace slinky::rod
