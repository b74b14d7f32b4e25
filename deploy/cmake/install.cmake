# What `cmake --install` and the .deb carry. The bundled models and the dashboard are inside slinkyd.

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/slinky)
set(include_dir ${CMAKE_INSTALL_INCLUDEDIR}/slinky)
set(data_dir ${CMAKE_INSTALL_DATADIR}/slinky)

# slinkyd looks for slinky-train beside itself, and slinky for slinkyd.
set(programs slinky slinkyd slinky-train)
install(TARGETS ${programs})
# All that is installed, without the tests.
add_custom_target(slinky_programs DEPENDS ${programs})
add_dependencies(slinky_programs slinky_python)

# Where Debian's Python looks, if the prefix is /usr.
install(DIRECTORY ${PROJECT_BINARY_DIR}/python/slinky DESTINATION lib/python3/dist-packages
        PATTERN __pycache__ EXCLUDE)

# Installs the named libraries, and those of the project that they link, as the export set `part`.
function(slinky_install_libraries part)
  set(pending ${ARGN})
  while(pending)
    list(POP_FRONT pending target)
    get_target_property(installed ${target} SLINKY_INSTALLED)
    if(installed)
      continue()
    endif()
    string(REPLACE "slinky_" "" name ${target})
    set_target_properties(${target} PROPERTIES EXPORT_NAME ${name} SLINKY_INSTALLED TRUE)
    target_compile_features(${target} INTERFACE cxx_std_20)
    install(TARGETS ${target} EXPORT ${part} ARCHIVE DESTINATION ${CMAKE_INSTALL_LIBDIR}/slinky
            INCLUDES DESTINATION ${include_dir})
    get_target_property(links ${target} INTERFACE_LINK_LIBRARIES)
    string(REGEX MATCHALL "slinky_[a-z_]+" links "${links}")
    list(APPEND pending ${links})
  endwhile()
  install(EXPORT ${part} NAMESPACE slinky:: FILE slinky-${part}-targets.cmake
          DESTINATION ${package_dir})
endfunction()

add_library(slinky_core INTERFACE)
target_link_libraries(slinky_core INTERFACE slinky_esnn slinky_reconstruction slinky_rod)
slinky_install_libraries(text slinky_scenario slinky_text)
slinky_install_libraries(core slinky_core)
slinky_install_libraries(client slinky_client slinky_export)

install(DIRECTORY ${PROJECT_SOURCE_DIR}/core DESTINATION ${include_dir}
        FILES_MATCHING PATTERN *.h PATTERN training EXCLUDE)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/client/cpp DESTINATION ${include_dir}/client
        FILES_MATCHING PATTERN *.h)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/proto/convert ${PROJECT_SOURCE_DIR}/proto/export
                  ${PROJECT_SOURCE_DIR}/proto/files
        DESTINATION ${include_dir}/proto FILES_MATCHING PATTERN *.h)
install(DIRECTORY ${PROJECT_BINARY_DIR}/generated/slinky DESTINATION ${include_dir}
        FILES_MATCHING PATTERN *.h)

include(CMakePackageConfigHelpers)
write_basic_package_version_file(slinky-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${CMAKE_CURRENT_LIST_DIR}/slinky-config.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/slinky-config-version.cmake
        DESTINATION ${package_dir})

install(DIRECTORY ${PROJECT_SOURCE_DIR}/proto/inference ${PROJECT_SOURCE_DIR}/proto/slinky
        DESTINATION ${data_dir}/proto)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/examples DESTINATION ${data_dir} USE_SOURCE_PERMISSIONS
        REGEX "/examples/CMakeLists.txt$" EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE TYPE DOC RENAME copyright)

install(DIRECTORY ${PROJECT_SOURCE_DIR}/deploy/systemd/ DESTINATION lib/systemd/system
        FILES_MATCHING PATTERN *.service)

set(completion ${PROJECT_SOURCE_DIR}/client/cli/completion)
install(FILES ${completion}/slinky.bash RENAME slinky
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES ${completion}/slinky.zsh RENAME _slinky
        DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions)
install(FILES ${completion}/slinky.fish DESTINATION ${CMAKE_INSTALL_DATADIR}/fish/vendor_completions.d)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Slinky project")
set(CPACK_PACKAGE_DESCRIPTION
    "Simulates springs and rods with Discrete Elastic Rods or a learned model, and\nserves the results over gRPC and HTTP. With the command-line client, the\ndashboard, the Python package and the C++ libraries.")
set(CPACK_STRIP_FILES TRUE)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS TRUE)
# LibTorch accepts any BLAS, and the reference one is many times slower.
set(CPACK_DEBIAN_PACKAGE_DEPENDS libopenblas0)
# For the Python package.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-grpcio, python3-numpy, python3-protobuf")
# For find_package(slinky).
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
    "libabsl-dev, libeigen3-dev, libgrpc++-dev, libhwy-dev, libprotobuf-dev, libyaml-dev, libzstd-dev, protobuf-compiler-grpc, zlib1g-dev")
include(CPack)
