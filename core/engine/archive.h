#ifndef SLINKY_CORE_ENGINE_ARCHIVE_H_
#define SLINKY_CORE_ENGINE_ARCHIVE_H_

#include "core/base/archive.h"

#endif  // SLINKY_CORE_ENGINE_ARCHIVE_H_
