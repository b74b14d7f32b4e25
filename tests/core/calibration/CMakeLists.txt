slinky_test(calibration_fit_test SOURCES fit_test.cc tracks_test.cc DEPS slinky_calibration)
