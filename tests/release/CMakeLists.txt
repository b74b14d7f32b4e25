slinky_test(release_states_test SOURCES states_test.cc DEPS slinky_convert slinky_core)
slinky_pytest(release_test)
# A sanitized build's libraries would need the same flags from whatever links them.
if(SLINKY_SANITIZE)
  set_property(TEST release_test APPEND PROPERTY ENVIRONMENT "PYTEST_ADDOPTS=-k 'not cpp_programs'")
endif()
