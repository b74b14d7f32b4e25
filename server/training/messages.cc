#include "server/training/messages.h"

#include <utility>

#include "core/base/archive.h"
#include "core/status_macros.h"
#include "proto/convert/scenario.h"

namespace slinky::server {
namespace {

constexpr uint32_t kOrderVersion = 2;

void PutNumbers(const std::vector<double>& numbers, ArchiveWriter& archive) {
  archive.Put<uint64_t>(numbers.size());
  archive.PutArray<double>(numbers);
}

std::vector<double> GetNumbers(ArchiveReader& archive) {
  const auto count = archive.Get<uint64_t>();
  std::vector<double> numbers(std::min<uint64_t>(count, archive.remaining()));
  archive.GetArray<double>(numbers);
  return numbers;
}

absl::Status Mismatch() {
  return absl::FailedPreconditionError(
      "slinky-train is not of the same release as slinkyd; install both, and restart the server");
}

}  // namespace

std::string Encode(const Order& order) {
  ArchiveWriter archive;
  archive.Put(kOrderVersion);
  archive.Put(static_cast<uint8_t>(order.task));
  archive.PutString(order.model);
  archive.PutString(order.training.SerializeAsString());
  archive.PutString(order.state);
  for (const training::Demonstration& recording : order.recordings) {
    archive.PutString(convert::ToProto(recording.scenario).SerializeAsString());
    archive.Put(recording.interval);
    archive.Put<uint8_t>(recording.rings);
    PutNumbers(recording.poses, archive);
    PutNumbers(recording.velocities, archive);
  }
  return std::move(archive).Finish();
}

absl::StatusOr<Order> DecodeOrder(std::string_view bytes) {
  ArchiveReader archive(bytes);
  if (archive.Get<uint32_t>() != kOrderVersion) return Mismatch();
  Order order;
  order.task = static_cast<Order::Task>(archive.Get<uint8_t>());
  order.model = archive.GetString();
  if (!order.training.ParseFromString(std::string(archive.GetString()))) return Mismatch();
  order.state = archive.GetString();
  while (archive.ok() && archive.remaining() > 0) {
    v1::Scenario scenario;
    if (!scenario.ParseFromString(std::string(archive.GetString()))) return Mismatch();
    training::Demonstration& recording = order.recordings.emplace_back();
    SLINKY_ASSIGN_OR_RETURN(recording.scenario, convert::FromProto(scenario));
    recording.interval = archive.Get<double>();
    recording.rings = archive.Get<uint8_t>() != 0;
    recording.poses = GetNumbers(archive);
    recording.velocities = GetNumbers(archive);
  }
  if (!archive.ok()) return Mismatch();
  return order;
}

std::string Encode(Reply kind, std::string_view body) {
  return static_cast<char>(kind) + std::string(body);
}

std::string EncodeFailure(const absl::Status& status) {
  return Encode(Reply::kFailure, static_cast<char>(status.code()) + std::string(status.message()));
}

absl::Status DecodeFailure(std::string_view body) {
  if (body.empty() || body.front() == 0) return Mismatch();
  return {static_cast<absl::StatusCode>(body.front()), std::string(body.substr(1))};
}

}  // namespace slinky::server
