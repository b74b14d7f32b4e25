// Reads the part of Python's pickle format that a PyTorch state_dict uses, as inert data. Nothing
// is imported or called: a call becomes a node that records its function's name and arguments.
#ifndef SLINKY_CORE_TRAINING_PICKLE_H_
#define SLINKY_CORE_TRAINING_PICKLE_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace slinky::training {

struct PickleNode {
  enum class Kind { kOther, kInteger, kText, kSequence, kDict, kGlobal, kCall, kPersistent };

  Kind kind = Kind::kOther;
  int64_t integer = 0;
  // A text; or "module.name" of a global, or of the function that a call names.
  std::string text;
  // Indices of a sequence's items; a dict's keys and values in turn; or the one tuple that a call
  // or persistent reference was made from. They may form cycles.
  std::vector<size_t> items;
};

struct Pickle {
  std::vector<PickleNode> nodes;
  size_t root = 0;
};

// Reads one pickle from the front of `bytes`, and removes it. Memory is bounded whatever it holds.
absl::StatusOr<Pickle> ReadPickle(std::string_view& bytes);

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_PICKLE_H_
