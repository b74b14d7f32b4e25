// Makes room in a vector without going deaf to a stop: gigabytes take seconds to clear.
#ifndef SLINKY_CORE_NUMERICS_GROW_H_
#define SLINKY_CORE_NUMERICS_GROW_H_

#include <algorithm>
#include <cstddef>
#include <functional>
#include <vector>

namespace slinky {

// So many take a few milliseconds where their pages are new.
inline constexpr size_t kBytesBetweenPolls = size_t{4} << 20;

// Makes room for `size` items. If that takes new memory, the vector is emptied.
template <typename T>
void Reserve(size_t size, std::vector<T>* items) {
  if (size <= items->capacity()) return;
  *items = std::vector<T>();
  // Contact spreads a little with each step. Pages cost nothing until they are used, and much then.
  items->reserve(size + std::max(size / 4, kBytesBetweenPolls / sizeof(T)));
}

// Makes `items` at least `size` long. New ones are zero, and the others zero or as they were. False
// once `stop`, if there is one, returns true.
template <typename T>
bool GrowTo(size_t size, const std::function<bool()>& stop, std::vector<T>* items) {
  Reserve(size, items);
  while (items->size() < size) {
    items->resize(std::min(size, items->size() + kBytesBetweenPolls / sizeof(T)));
    if (items->size() < size && stop && stop()) return false;
  }
  return true;
}

}  // namespace slinky

#endif  // SLINKY_CORE_NUMERICS_GROW_H_
