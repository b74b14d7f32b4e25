slinky_program(slinky-controller SOURCES controller.cc DEPS slinky_client)
