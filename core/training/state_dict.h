// Reads the tensors of a file that PyTorch's `torch.save` wrote, without LibTorch. It is safe on
// any bytes: it runs no code, checks every bound, and limits its memory.
#ifndef SLINKY_CORE_TRAINING_STATE_DICT_H_
#define SLINKY_CORE_TRAINING_STATE_DICT_H_

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace slinky::training {

inline constexpr int64_t kMaxStateDictBytes = 64 << 20;

struct StoredTensor {
  std::vector<int64_t> shape;
  std::vector<float> values;  // Row by row.
};

// By key. The keys of a dict within the dict, as in {"model": state_dict}, begin "model.".
using StateDict = std::map<std::string, StoredTensor>;

// Takes the zip format and the one before PyTorch 1.6, and gives the float32 and float64 tensors.
// Anything wrong is INVALID_ARGUMENT.
absl::StatusOr<StateDict> ReadStateDict(std::string_view file);

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_STATE_DICT_H_
