// A loop over all cores.
#ifndef SLINKY_SERVER_LIVE_PARALLEL_H_
#define SLINKY_SERVER_LIVE_PARALLEL_H_

#include <cstddef>
#include <functional>

#include "core/engine/engine.h"

namespace slinky::server {

// The cores that this process may run on.
int CoreCount();

// Calls `work(i, stop)` for each i below `count`, and returns when all calls have. The calling
// thread takes part, so a loop advances even while others occupy the process's threads. Only that
// thread polls `stop`; `work` is given a check of its own, which follows it. `work` must not throw.
void ParallelFor(size_t count, const StopCheck& stop,
                 const std::function<void(size_t, const StopCheck&)>& work);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_LIVE_PARALLEL_H_
