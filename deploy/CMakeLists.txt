include(cmake/install.cmake)
