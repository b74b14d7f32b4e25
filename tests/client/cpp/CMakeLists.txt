slinky_test(client_test SOURCES client_test.cc DEPS slinky_client slinky_test_server)
