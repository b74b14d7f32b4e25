# A minute of training and simulation that other tests cover; a sanitizer would make it half an hour.
if(NOT SLINKY_SANITIZE)
  slinky_pytest(studies_test)
endif()
