slinky_test(store_test
  SOURCES backup_test.cc contract_test.cc fixture.cc nats_full_test.cc nats_test.cc queue_test.cc
          run_copier_test.cc sqlite_test.cc
  DEPS slinky_store slinky_test_nats)
