slinky_test(obstacles_test SOURCES solid_test.cc DEPS slinky_obstacles)
