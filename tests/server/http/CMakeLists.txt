slinky_test(http_test SOURCES http_test.cc DEPS slinky_http slinky_test_server)
slinky_pytest(http_api_test)
