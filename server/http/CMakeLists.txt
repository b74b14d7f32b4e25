pkg_check_modules(httplib REQUIRED IMPORTED_TARGET GLOBAL cpp-httplib)
find_package(OpenSSL REQUIRED)

slinky_library(slinky_http
  SOURCES api.cc body.cc call.cc connection.cc downloads.cc events.cc http_server.cc
          infer_request.cc json.cc open_inference.cc origins.cc sessions.cc
  DEPS slinky_convert slinky_dashboard slinky_open_inference_proto
       slinky_scenario_file slinky_store)
# Linked without its compiler flags, which would keep the precompiled header from being used.
target_link_libraries(slinky_http PRIVATE ${httplib_LINK_LIBRARIES} OpenSSL::SSL)
set_source_files_properties(connection.cc http_server.cc
  PROPERTIES COMPILE_OPTIONS "${httplib_CFLAGS}")
target_link_libraries(slinky_http PRIVATE nlohmann_json::nlohmann_json)
