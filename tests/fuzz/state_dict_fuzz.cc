// Any bytes give a refusal, or tensors that fill their shapes and a network that has its weights.
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <string_view>

#include "core/training/import.h"
#include "core/training/state_dict.h"

// The zip seed has its checksums cleared, so that mutations get past them.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::string_view file(reinterpret_cast<const char*>(data), size);
  const auto tensors = slinky::training::ReadStateDict(file);
  if (!tensors.ok()) return 0;
  for (const auto& [key, tensor] : *tensors) {
    size_t count = 1;
    for (const int64_t length : tensor.shape) count *= length;
    if (count != tensor.values.size()) std::abort();
  }
  const auto model = slinky::training::ImportStateDict(file, slinky::training::PaperBody(),
                                                       slinky::Projection::kVertex);
  if (model.ok() && model->network.weights.size() != WeightCount(model->network)) std::abort();
  return 0;
}
