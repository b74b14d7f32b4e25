// A batch's packed arrays, taken apart for one copy at a time.
#ifndef SLINKY_SERVER_LIVE_BATCH_REQUEST_H_
#define SLINKY_SERVER_LIVE_BATCH_REQUEST_H_

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/scenario/scenario.h"
#include "server/live/orders.h"
#include "slinky/v1/batch.pb.h"

namespace slinky::server {

// Refuses a list of copies with one that is out of range or named twice.
absl::Status CheckCopies(const google::protobuf::RepeatedField<int>& copies, int size,
                         const std::string& path);

// Refuses arrays that do not have an entry for each of `count` copies.
absl::Status CheckShapes(const v1::CopyValues& values, int count, const Scenario& scenario,
                         const std::string& path);

// Whether `values` has a state to start from, or any other value.
bool HasState(const v1::CopyValues& values);
bool HasParameters(const v1::CopyValues& values);

// Each puts entry `row` of the arrays, whose shapes have been checked, into `scenario`.
void SetParameters(const v1::CopyValues& values, int row, Scenario& scenario);
void SetState(const v1::CopyValues& values, int row, Scenario& scenario);

// Overwrites the orders of all copies, reusing their memory. Refuses arrays of the wrong shape.
absl::Status ReadOrders(const v1::BatchStep& step, const Scenario& scenario,
                        std::vector<Orders>& orders);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_LIVE_BATCH_REQUEST_H_
