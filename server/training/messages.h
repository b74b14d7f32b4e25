// What passes between slinkyd and slinky-train. None of it is stored, so both must be of one
// release.
#ifndef SLINKY_SERVER_TRAINING_MESSAGES_H_
#define SLINKY_SERVER_TRAINING_MESSAGES_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/training/demonstration.h"
#include "slinky/v1/training.pb.h"

namespace slinky::server {

struct Order {
  enum class Task : uint8_t { kTrain, kExport };

  Task task = Task::kTrain;
  // The file of the model to fine-tune or to export, if any.
  std::string model;
  v1::Training training;
  // Of the training's jobs and data sets. Velocities may be absent.
  std::vector<training::Demonstration> recordings;
  // What Trainer::Save gave, or empty.
  std::string state;
};

std::string Encode(const Order& order);
absl::StatusOr<Order> DecodeOrder(std::string_view bytes);

// A reply is its kind and then its body. The last one is a result or a failure.
enum class Reply : char {
  kProgress = 'p',  // A TrainingProgress without its index.
  kState = 's',
  kResult = 'r',
  kFailure = 'f',
};

std::string Encode(Reply kind, std::string_view body);
std::string EncodeFailure(const absl::Status& status);
absl::Status DecodeFailure(std::string_view body);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_TRAINING_MESSAGES_H_
