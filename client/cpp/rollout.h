#ifndef SLINKY_CLIENT_CPP_ROLLOUT_H_
#define SLINKY_CLIENT_CPP_ROLLOUT_H_

#include <memory>
#include <span>

#include "absl/status/statusor.h"
#include "slinky/v1/rollout.pb.h"

namespace slinky::client {

class Connection;
template <typename Request, typename Response>
class Exchange;

// A run of a ring model along given paths. The server keeps what gradients need for as long as the
// object lives. After an error, every call gives that error. For one thread at a time.
class Rollout {
 public:
  static absl::StatusOr<Rollout> Run(Connection& connection, const v1::RolloutForward& forward);

  Rollout(Rollout&&) noexcept;
  Rollout& operator=(Rollout&&) noexcept;
  ~Rollout();

  // The start, the rings after each step, and the warnings.
  const v1::RolloutResponse& result() const { return result_; }

  // The gradient of the sum of weights × result().rings().
  absl::StatusOr<v1::RolloutGradient> Backward(std::span<const double> weights);

 private:
  Rollout();

  std::unique_ptr<Exchange<v1::RolloutRequest, v1::RolloutResponse>> exchange_;
  v1::RolloutResponse result_;
};

}  // namespace slinky::client

#endif  // SLINKY_CLIENT_CPP_ROLLOUT_H_
