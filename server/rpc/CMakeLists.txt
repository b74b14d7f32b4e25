slinky_library(slinky_rpc
  SOURCES admin_service.cc gate.cc inference_service.cc job_service.cc model_service.cc
          open_inference_service.cc scenario_service.cc tensors.cc tokens.cc training_service.cc
  DEPS slinky_live slinky_open_inference_proto slinky_scenario_file slinky_scenarios)
