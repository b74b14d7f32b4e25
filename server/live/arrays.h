// The flattened arrays of batches and rollouts.
#ifndef SLINKY_SERVER_LIVE_ARRAYS_H_
#define SLINKY_SERVER_LIVE_ARRAYS_H_

#include <google/protobuf/repeated_field.h>

#include <cstdint>
#include <cstring>
#include <initializer_list>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace slinky::server {

using Numbers = google::protobuf::RepeatedField<double>;

// Half of what protobuf can write as one message.
inline constexpr int64_t kMaxArrayBytes = int64_t{1} << 30;

// How many numbers a struct of doubles, such as a Pose or a Ring, consists of.
template <typename Row>
inline constexpr int64_t kWidth = sizeof(Row) / sizeof(double);

// Refuses an array that is neither empty nor of this shape.
inline absl::Status CheckShape(const Numbers& numbers, std::initializer_list<int64_t> shape,
                               const std::string& path) {
  int64_t size = 1;
  for (const int64_t extent : shape) size *= extent;
  if (numbers.empty() || numbers.size() == size) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(path, ": ", numbers.size(),
                                                 " numbers do not fit; give the shape (",
                                                 absl::StrJoin(shape, ", "), ")"));
}

template <typename Row>
Row RowAt(const Numbers& numbers, int64_t index) {
  static_assert(std::is_trivially_copyable_v<Row>);
  Row row;
  std::memcpy(static_cast<void*>(&row), numbers.data() + index * kWidth<Row>, sizeof(Row));
  return row;
}

// Rows `first` to `first + count`; none of an empty array.
template <typename Row>
std::vector<Row> RowsAt(const Numbers& numbers, int64_t first, int64_t count) {
  std::vector<Row> rows(numbers.empty() ? 0 : count);
  for (int64_t i = 0; i < std::ssize(rows); ++i) rows[i] = RowAt<Row>(numbers, first + i);
  return rows;
}

template <typename Row>
void SetRow(const Row& row, int64_t index, double* numbers) {
  std::memcpy(numbers + index * kWidth<Row>, &row, sizeof(Row));
}

}  // namespace slinky::server

#endif  // SLINKY_SERVER_LIVE_ARRAYS_H_
