# The units and ranges of scenario.proto become a table, so that the core need not link protobuf.
set(protos ${PROJECT_SOURCE_DIR}/proto)
set(dashboard_table ${PROJECT_BINARY_DIR}/generated/scenario_fields.json)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/generated)
add_custom_command(OUTPUT field_table.cc ${dashboard_table}
  COMMAND protobuf::protoc -I ${protos} --include_imports --include_source_info
          --descriptor_set_out=scenario.pb ${protos}/slinky/v1/scenario.proto
  COMMAND /usr/bin/python3 -B ${protos}/field_table.py scenario.pb field_table.cc ${dashboard_table}
  DEPENDS ${protos}/field_table.py ${protos}/slinky/v1/options.proto
          ${protos}/slinky/v1/scenario.proto
  COMMENT "Tabulating the scenario's fields" VERBATIM)
add_custom_target(slinky_field_table DEPENDS ${dashboard_table})

slinky_core_library(slinky_scenario
  SOURCES declarations.cc drive.cc fields.cc properties.cc short_forms.cc validate.cc
          validate_body.cc validate_world.cc warnings.cc          ${CMAKE_CURRENT_BINARY_DIR}/field_table.cc
  DEPS slinky_base absl::status absl::statusor absl::str_format absl::strings)
add_dependencies(slinky_scenario slinky_field_table)
