// The parts of each copy's frame that a batch's caller has asked for, packed into arrays.
#ifndef SLINKY_SERVER_LIVE_BATCH_RESPONSE_H_
#define SLINKY_SERVER_LIVE_BATCH_RESPONSE_H_

#include <array>
#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "server/live/arrays.h"
#include "slinky/v1/batch.pb.h"

namespace slinky::server {

class Selection {
 public:
  // Refuses fields that the body does not have, and indices that are out of range.
  static absl::StatusOr<Selection> Create(const v1::BatchOpen& open, const Scenario& scenario);

  // What the engines must observe, given what they would for a job.
  FrameOptions Options(FrameOptions options) const;
  int64_t BytesForEachCopy() const;
  // Whether a frame has the lists to pick from.
  bool IsIn(const Frame& frame) const;

  // Sizes the arrays. After that, different threads may write different copies.
  void Prepare(int size, v1::BatchResponse& response) const;
  // Without a frame, the copy's rows become NaN.
  void Write(const Frame* frame, int copy, v1::BatchResponse& response) const;

 private:
  bool Has(v1::BatchField field) const { return widths_[field] > 0; }
  void WriteField(v1::BatchField field, const Frame& frame, double* row) const;

  // The numbers that one copy has of each field; 0 if it is not asked for.
  std::array<int64_t, v1::BatchField_ARRAYSIZE> widths_{};
  std::vector<int> rings_;
  std::vector<int> nodes_;
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_LIVE_BATCH_RESPONSE_H_
