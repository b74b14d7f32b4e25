slinky_library(slinky_training_runner
  SOURCES child_process.cc datasets.cc messages.cc plan.cc runner.cc
  DEPS slinky_convert slinky_store slinky_training_input absl::cleanup)

slinky_program(slinky-train SOURCES main.cc DEPS slinky_training slinky_training_runner)
