#ifndef SLINKY_CORE_NUMERICS_BARRIER_H_
#define SLINKY_CORE_NUMERICS_BARRIER_H_

#include "core/contact/barrier.h"

#endif  // SLINKY_CORE_NUMERICS_BARRIER_H_
