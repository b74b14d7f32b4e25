// Scenarios that many tests and benchmarks start from.
#ifndef SLINKY_TESTS_SUPPORT_SCENARIOS_H_
#define SLINKY_TESTS_SUPPORT_SCENARIOS_H_

#include "core/scenario/scenario.h"

namespace slinky::testing {

// The paper's wire and radius with `cycles` turns: both ends free, no contact, duration 0.
Scenario PaperSlinky(int cycles);

// Clamped at both ends, `span` apart, and left to sag for 2.5 s. 76 and 0.35 give the training
// case.
Scenario Sagging(int cycles, double span);

// Clamped at its first end, with gravity along its axis, for 2.5 s.
Scenario Hanging(int cycles);

// The steel Slinky that Cross and Wheatland hung up and dropped (Am. J. Phys. 80, 1051, 2012).
Scenario FilmedDrop();

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_SUPPORT_SCENARIOS_H_
