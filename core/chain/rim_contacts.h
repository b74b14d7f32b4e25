// Contact and friction between neighbouring rings.
#ifndef SLINKY_CORE_CHAIN_RIM_CONTACTS_H_
#define SLINKY_CORE_CHAIN_RIM_CONTACTS_H_

#include <memory>

#include "core/chain/contact_set.h"

namespace slinky::chain {

// Each bond has three components of motion for RingBarrier's gap and wedge, whose forces are the
// normal force N and its moment over the radius. It has three more for friction: sliding at the
// centre of pressure, and spinning about it. Together they measure the root mean square slip under
// the pressure, so friction is that of a point where one side of the rim touches, and that of a
// whole circle in a stack.
//
// Both arguments must outlive the result.
std::unique_ptr<ContactSet> MakeRimContacts(const Model<Rings>& model, StepRings* rings);

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_RIM_CONTACTS_H_
