#ifndef SLINKY_CORE_CHAIN_SEAL_H_
#define SLINKY_CORE_CHAIN_SEAL_H_

#include "core/base/seal.h"

#endif  // SLINKY_CORE_CHAIN_SEAL_H_
