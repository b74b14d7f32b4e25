# A sanitized build's libraries would need the same flags from whatever links them.
if(NOT SLINKY_SANITIZE)
  slinky_pytest(install_test)
endif()
