# Lays the package out in build/python as pip would, for tests, mypy and PYTHONPATH.
set(out ${PROJECT_BINARY_DIR}/python)
file(GLOB modules CONFIGURE_DEPENDS slinky/*.py slinky/py.typed)
file(GLOB protos CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/proto/slinky/v1/*.proto)
add_custom_command(OUTPUT ${out}/slinky/v1/__init__.py
  COMMAND ${CMAKE_COMMAND} -E rm -rf ${out}
  COMMAND ${CMAKE_COMMAND} -E make_directory ${out}/slinky
  COMMAND ${CMAKE_COMMAND} -E copy ${modules} ${out}/slinky
  COMMAND protobuf::protoc -I ${PROJECT_SOURCE_DIR}/proto --python_out=${out} --pyi_out=${out}
          ${protos}
  COMMAND ${CMAKE_COMMAND} -E touch ${out}/slinky/v1/__init__.py
  DEPENDS ${modules} ${protos}
  COMMENT "Laying out the Python package" VERBATIM)
add_custom_target(slinky_python ALL DEPENDS ${out}/slinky/v1/__init__.py)

# Registers the pytest files of the calling folder with CTest. They can import the package and
# tests/support, and find the built programs in $SLINKY_BIN.
function(slinky_pytest name)
  add_test(NAME ${name} COMMAND /usr/bin/python3 -B -m pytest -q -p no:cacheprovider
           ${CMAKE_CURRENT_SOURCE_DIR})
  set_property(TEST ${name} PROPERTY TIMEOUT 900)
  set_property(TEST ${name} PROPERTY ENVIRONMENT
    PYTHONPATH=${PROJECT_BINARY_DIR}/python:${PROJECT_SOURCE_DIR}/tests/support
    SLINKY_BIN=${PROJECT_BINARY_DIR}/bin PYTEST_DISABLE_PLUGIN_AUTOLOAD=1)
endfunction()
