slinky_library(slinky_jobs
  SOURCES attempt.cc follow.cc plan.cc run.cc session.cc submit.cc workers.cc
  DEPS slinky_models slinky_reconstruction slinky_rod slinky_store slinky_telemetry
       slinky_training_runner)
