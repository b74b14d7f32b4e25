slinky_test(contact_test SOURCES solid_test.cc DEPS slinky_contact)
