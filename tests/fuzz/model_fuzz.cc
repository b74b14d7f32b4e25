// Any bytes give an error, or a model that is written back the same. A planar one is evaluated too.
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <string>

#include "core/esnn/chain_forces.h"
#include "core/esnn/model.h"

namespace slinky {
namespace {

void Check(const std::string& file) {
  const auto model = EsnnModel::Parse(file);
  if (!model.ok()) return;
  const std::string written = (*model)->Serialize();
  const auto again = EsnnModel::Parse(written);
  if (!again.ok() || (*again)->Serialize() != written) std::abort();
  if ((*model)->data().network.architecture == Architecture::kRing) return;
  const std::array<double, 9> poses = {0, 0, 0, 0.01, 0.001, 0.1, 0.02, 0, 0};
  std::array<double, 9> forces{};
  ChainForces((*model)->data().network, 3).Forces(poses, forces);
}

// Hardly any mutation would get past the checksum at the file's end, so it is made to fit.
std::string WithChecksum(std::string file) {
  uint64_t hash = 0xcbf29ce484222325;
  if (file.size() < sizeof hash) return file;
  const size_t end = file.size() - sizeof hash;
  for (size_t i = 0; i < end; ++i) hash = (hash ^ static_cast<uint8_t>(file[i])) * 0x100000001b3;
  std::memcpy(&file[end], &hash, sizeof hash);
  return file;
}

}  // namespace
}  // namespace slinky

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::string file(data, data + size);
  slinky::Check(file);
  slinky::Check(slinky::WithChecksum(file));
  return 0;
}
