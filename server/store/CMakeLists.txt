find_package(OpenSSL REQUIRED)
find_library(NATS_LIBRARY nats REQUIRED)

slinky_proto_library(slinky_store_proto ROOT ${PROJECT_SOURCE_DIR}
  PROTOS server/store/record.proto server/store/nats/cluster.proto)
target_link_libraries(slinky_store_proto PUBLIC slinky_proto)

slinky_library(slinky_store
  SOURCES
    common.cc job_record.cc store.cc watchers.cc
    nats/blobs.cc nats/bucket.cc nats/claims.cc nats/client.cc nats/cluster.cc nats/connect.cc
    nats/datasets.cc nats/job_table.cc nats/jobs.cc nats/models.cc nats/open.cc nats/queue.cc
    sqlite/backup.cc sqlite/connection.cc sqlite/database.cc sqlite/datasets.cc sqlite/folder.cc
    sqlite/gathering_vfs.cc sqlite/idle_workers.cc sqlite/job_rows.cc sqlite/jobs.cc
    sqlite/models.cc sqlite/open.cc sqlite/run_copier.cc sqlite/schema.cc
  DEPS slinky_convert slinky_store_proto slinky_text absl::cleanup absl::cord absl::statusor absl::strings
       absl::time OpenSSL::Crypto SQLite::SQLite3 ${NATS_LIBRARY})
