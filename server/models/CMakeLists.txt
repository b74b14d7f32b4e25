file(GLOB bundled CONFIGURE_DEPENDS bundled/*)
list(FILTER bundled EXCLUDE REGEX "\\.(md|ya?ml|txt)$")
slinky_embed(server/models/bundled.h BundledModels ${bundled})

slinky_library(slinky_models
  SOURCES forces.cc registry.cc ${CMAKE_CURRENT_BINARY_DIR}/embedded.cc
  DEPS slinky_convert slinky_esnn slinky_text)
