slinky_pytest(studies_test)
