# A sanitizer's own memory would pass every cap.
if(NOT SLINKY_SANITIZE)
  slinky_pytest(limits_test)
endif()
