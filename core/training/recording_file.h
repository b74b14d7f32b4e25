// Recorded bars or rings, from the text files that users have.
#ifndef SLINKY_CORE_TRAINING_RECORDING_FILE_H_
#define SLINKY_CORE_TRAINING_RECORDING_FILE_H_

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace slinky::training {

struct RecordingFile {
  int bars = 0;
  // In s; 0 if the file has no times.
  double interval = 0;
  bool rings = false;
  // As in Demonstration. The velocities are empty unless the file has them.
  std::vector<double> poses;
  std::vector<double> velocities;
  // What the user should know about how it was read.
  std::vector<std::string> notes;
};

// Takes either of two tables, in any form that text::Table does. Errors name the row and column.
//  - Ours: the headings time, bar, x, y, alpha and perhaps vx, vy, omega; a row for each bar of
//    each frame, in any order.
//    For rings: time, ring, x, y, z, qw, qx, qy, qz and perhaps vx, vy, vz, wx, wy, wz.
//  - That of the paper's authors: a row for each frame, with three numbers for each bar. Their
//    velocities are a second such file, which is read in the same way.
absl::StatusOr<RecordingFile> ReadRecording(std::string_view bytes);

// Appends up to `count` of `numbers`, from `first` on, to a repeated field of a message.
template <typename Field>
void CopyPart(const std::vector<double>& numbers, size_t first, size_t count, Field* field) {
  field->Add(numbers.data() + std::min(first, numbers.size()),
             numbers.data() + std::min(first + count, numbers.size()));
}

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_RECORDING_FILE_H_
