#ifndef SLINKY_CLIENT_CPP_BATCH_H_
#define SLINKY_CLIENT_CPP_BATCH_H_

#include <memory>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "slinky/v1/batch.pb.h"

namespace slinky::client {

class Connection;
template <typename Request, typename Response>
class Exchange;

// Many copies of one scenario, which the caller steps together. A command that is refused changes
// nothing. A copy whose solver fails is listed in state().failures(), and is no error. For one
// thread at a time.
class Batch {
 public:
  static absl::StatusOr<Batch> Open(Connection& connection, const v1::BatchOpen& open);

  Batch(Batch&&) noexcept;
  Batch& operator=(Batch&&) noexcept;
  ~Batch();

  absl::Status Step(v1::BatchStep step);
  absl::Status Reset(v1::BatchReset reset);

  // After the last command that was not refused.
  const v1::BatchResponse& state() const { return state_; }

 private:
  Batch();
  absl::Status Ask(const v1::BatchRequest& request);

  std::unique_ptr<Exchange<v1::BatchRequest, v1::BatchResponse>> exchange_;
  v1::BatchResponse state_;
  v1::BatchResponse spare_;
};

}  // namespace slinky::client

#endif  // SLINKY_CLIENT_CPP_BATCH_H_
