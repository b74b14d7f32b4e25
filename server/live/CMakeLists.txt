slinky_library(slinky_live
  SOURCES batch.cc batch_request.cc batch_response.cc orders.cc parallel.cc rollout.cc
          session.cc
  DEPS slinky_jobs absl::synchronization)
target_link_libraries(slinky_live PRIVATE Eigen3::Eigen)
