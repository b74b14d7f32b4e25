// The threads that take jobs from the store and run them.
#ifndef SLINKY_SERVER_JOBS_WORKERS_H_
#define SLINKY_SERVER_JOBS_WORKERS_H_

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <span>
#include <stop_token>
#include <thread>
#include <vector>

#include "server/jobs/backend.h"

namespace slinky::server {

// Short jobs have `count` threads to themselves. Long jobs and trainings share as many again, at a
// lower priority with the kernel, so that neither short jobs nor calls wait for them.
class Workers {
 public:
  Workers(const Backend& backend, int count);
  // Requires that the backend drains.
  ~Workers() { Join(std::chrono::steady_clock::now()); }

  // Once the backend drains, each job goes back to the queue at its next frame. One that has not
  // reached it by `deadline` goes back to its last checkpoint.
  void Join(std::chrono::steady_clock::time_point deadline);

 private:
  void Work(std::span<const store::Lane> lanes);
  void Run(store::Claim& claim);

  const Backend& backend_;
  std::stop_source abandon_;
  std::mutex mutex_;
  std::condition_variable ended_;
  int working_;
  std::vector<std::jthread> threads_;
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_JOBS_WORKERS_H_
