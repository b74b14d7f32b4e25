#include "proto/convert/frame.h"

#include <cstring>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"

namespace slinky::convert {
namespace {

using Numbers = google::protobuf::RepeatedField<double>;

// Bars, rings and nodes are doubles and nothing else, so they lie in memory as they do on the wire.
static_assert(sizeof(Bar) == 6 * sizeof(double) && sizeof(Vec3) == 3 * sizeof(double) &&
              sizeof(Ring) == 13 * sizeof(double));

template <typename Row>
void Pack(const std::vector<Row>& rows, Numbers* numbers) {
  numbers->Clear();
  if (rows.empty()) return;
  const int count = static_cast<int>(rows.size() * (sizeof(Row) / sizeof(double)));
  numbers->Reserve(count);
  std::memcpy(numbers->AddNAlreadyReserved(count), rows.data(), rows.size() * sizeof(Row));
}

template <typename Row>
absl::Status Unpack(const Numbers& numbers, const std::string& path, std::vector<Row>* rows) {
  constexpr int kWidth = sizeof(Row) / sizeof(double);
  if (numbers.size() % kWidth != 0) {
    return absl::InvalidArgumentError(
        absl::StrCat(path, ": ", numbers.size(), " numbers are no multiple of ", kWidth));
  }
  rows->resize(numbers.size() / kWidth);
  if (rows->empty()) return absl::OkStatus();
  std::memcpy(static_cast<void*>(rows->data()), numbers.data(), rows->size() * sizeof(Row));
  return absl::OkStatus();
}

void WriteWrench(const Wrench& wrench, v1::Wrench* message) {
  ToProto(wrench.force, message->mutable_force());
  ToProto(wrench.torque, message->mutable_torque());
}

absl::StatusOr<Wrench> ReadWrench(const v1::Wrench& message, const std::string& path) {
  Wrench wrench;
  SLINKY_ASSIGN_OR_RETURN(wrench.force, FromProto(message.force(), path + ".force"));
  SLINKY_ASSIGN_OR_RETURN(wrench.torque, FromProto(message.torque(), path + ".torque"));
  return wrench;
}

void WriteLedger(const Ledger& ledger, v1::Ledger* message) {
  message->set_work(ledger.work);
  message->set_damping(ledger.damping);
  message->set_contact(ledger.contact);
  message->set_friction(ledger.friction);
  message->set_numerical(ledger.numerical);
}

Ledger ReadLedger(const v1::Ledger& message) {
  return {.work = message.work(),
          .damping = message.damping(),
          .contact = message.contact(),
          .friction = message.friction(),
          .numerical = message.numerical()};
}

void WritePeak(const PeakStress& peak, v1::PeakStress* message) {
  message->set_von_mises(peak.von_mises);
  message->set_shear(peak.shear);
  message->set_at(peak.at);
  ToProto(peak.position, message->mutable_position());
  message->set_time(peak.time);
}

PeakStress ReadPeak(const v1::PeakStress& message) {
  return {.von_mises = message.von_mises(),
          .shear = message.shear(),
          .at = message.at(),
          .position = FromProto(message.position(), "").value_or(Vec3{}),
          .time = message.time()};
}

// Frames and summaries name these fields alike.
template <typename Message>
void WriteReadings(const Frame& frame, Message* message) {
  v1::Energies& energies = *message->mutable_energies();
  energies.set_kinetic(frame.energies.kinetic);
  energies.set_elastic(frame.energies.elastic);
  energies.set_gravitational(frame.energies.gravitational);
  energies.set_contact(frame.energies.contact);
  const auto& [first, last] = frame.reactions;
  first ? WriteWrench(*first, message->mutable_first_reaction()) : message->clear_first_reaction();
  last ? WriteWrench(*last, message->mutable_last_reaction()) : message->clear_last_reaction();
  Pack(frame.obstacle_forces, message->mutable_obstacle_forces());
}

}  // namespace

void ToProto(const Frame& frame, int64_t index, v1::Frame* message) {
  message->set_index(index);
  message->set_time(frame.time);
  Pack(frame.bars, message->mutable_bars());
  Pack(frame.nodes, message->mutable_nodes());
  Pack(frame.rings, message->mutable_rings());
  Pack(frame.node_velocities, message->mutable_node_velocities());
  Pack(frame.width_directions, message->mutable_width_directions());
  Pack(frame.wire_forces, message->mutable_wire_forces());
  Pack(frame.wire_moments, message->mutable_wire_moments());
  Pack(frame.stress, message->mutable_stress());
  WriteReadings(frame, message);
  WriteLedger(frame.ledger, message->mutable_ledger());
  frame.min_gap ? message->set_min_gap(*frame.min_gap) : message->clear_min_gap();
  message->set_range_excess(frame.range_excess);
}

void ToProto(const std::vector<Vec3>& nodes, Numbers* numbers) { Pack(nodes, numbers); }

void ToProto(const std::vector<Ring>& rings, Numbers* numbers) { Pack(rings, numbers); }

absl::StatusOr<Frame> FromProto(const v1::Frame& message) {
  const v1::Energies& energies = message.energies();
  Frame frame{.time = message.time(),
              .energies = {.kinetic = energies.kinetic(),
                           .elastic = energies.elastic(),
                           .gravitational = energies.gravitational(),
                           .contact = energies.contact()},
              .range_excess = message.range_excess(),
              .ledger = ReadLedger(message.ledger())};
  SLINKY_RETURN_IF_ERROR(Unpack(message.bars(), "bars", &frame.bars));
  SLINKY_RETURN_IF_ERROR(Unpack(message.nodes(), "nodes", &frame.nodes));
  SLINKY_RETURN_IF_ERROR(Unpack(message.rings(), "rings", &frame.rings));
  SLINKY_RETURN_IF_ERROR(
      Unpack(message.node_velocities(), "node_velocities", &frame.node_velocities));
  SLINKY_RETURN_IF_ERROR(
      Unpack(message.width_directions(), "width_directions", &frame.width_directions));
  SLINKY_RETURN_IF_ERROR(Unpack(message.wire_forces(), "wire_forces", &frame.wire_forces));
  SLINKY_RETURN_IF_ERROR(Unpack(message.wire_moments(), "wire_moments", &frame.wire_moments));
  SLINKY_RETURN_IF_ERROR(Unpack(message.stress(), "stress", &frame.stress));
  SLINKY_RETURN_IF_ERROR(
      Unpack(message.obstacle_forces(), "obstacle_forces", &frame.obstacle_forces));
  if (message.has_first_reaction()) {
    SLINKY_ASSIGN_OR_RETURN(frame.reactions[kFirstEnd],
                            ReadWrench(message.first_reaction(), "first_reaction"));
  }
  if (message.has_last_reaction()) {
    SLINKY_ASSIGN_OR_RETURN(frame.reactions[kLastEnd],
                            ReadWrench(message.last_reaction(), "last_reaction"));
  }
  if (message.has_min_gap()) frame.min_gap = message.min_gap();
  return frame;
}

v1::Summary ToProto(const RunSummary& summary, const Frame& last) {
  v1::Summary message;
  message.set_steps(summary.steps);
  message.set_iterations(summary.iterations);
  if (summary.min_gap) message.set_min_gap(*summary.min_gap);
  message.set_range_excess(summary.range_excess);
  for (const std::string& warning : summary.warnings) message.add_warnings(warning);
  WriteLedger(summary.ledger, message.mutable_ledger());
  if (summary.stable) message.set_stable(*summary.stable);
  if (summary.peak_stress) WritePeak(*summary.peak_stress, message.mutable_peak_stress());
  WriteReadings(last, &message);
  return message;
}

RunSummary FromProto(const v1::Summary& message) {
  RunSummary summary{.steps = message.steps(),
                     .iterations = message.iterations(),
                     .range_excess = message.range_excess(),
                     .warnings = {message.warnings().begin(), message.warnings().end()},
                     .ledger = ReadLedger(message.ledger())};
  if (message.has_stable()) summary.stable = message.stable();
  if (message.has_peak_stress()) summary.peak_stress = ReadPeak(message.peak_stress());
  if (message.has_min_gap()) summary.min_gap = message.min_gap();
  return summary;
}

}  // namespace slinky::convert
