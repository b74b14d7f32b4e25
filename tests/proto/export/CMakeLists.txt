slinky_test(exporter_test SOURCES exporter_test.cc scenery_test.cc DEPS slinky_formats)
