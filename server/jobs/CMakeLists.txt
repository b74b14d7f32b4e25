slinky_library(slinky_jobs
  SOURCES attempt.cc estimate.cc export.cc follow.cc memory_budget.cc plan.cc run.cc submit.cc
          workers.cc
  DEPS slinky_factory slinky_formats slinky_models slinky_reconstruction slinky_store
       slinky_telemetry slinky_training_runner)
