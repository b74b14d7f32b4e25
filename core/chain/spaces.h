// Every space for which the chain's templates are compiled.
#ifndef SLINKY_CORE_CHAIN_SPACES_H_
#define SLINKY_CORE_CHAIN_SPACES_H_

#include "core/chain/bars.h"
#include "core/chain/ring_barrier.h"
#include "core/chain/ring_contact.h"
#include "core/chain/rings.h"
#include "core/chain/tip_barrier.h"
#include "core/chain/tip_contact.h"

#define SLINKY_FOR_EACH_SPACE(macro) macro(Bars) macro(Rings)

#endif  // SLINKY_CORE_CHAIN_SPACES_H_
