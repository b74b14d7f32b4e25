slinky_proto_library(slinky_store_proto ROOT ${PROJECT_SOURCE_DIR} PROTOS server/store/record.proto)
target_link_libraries(slinky_store_proto PUBLIC slinky_proto)

slinky_library(slinky_store
  SOURCES
    common.cc job_record.cc store.cc watchers.cc
    sqlite/connection.cc sqlite/database.cc sqlite/datasets.cc sqlite/job_rows.cc sqlite/jobs.cc
    sqlite/models.cc sqlite/open.cc sqlite/schema.cc
  DEPS slinky_store_proto absl::cleanup absl::statusor absl::strings SQLite::SQLite3)
