// The bundled ring model against DER, held near the errors that docs/validation.md gives.
#include <gtest/gtest.h>

#include "core/esnn/esnn_engine.h"
#include "core/esnn/ring_fit.h"
#include "core/rod/der_engine.h"
#include "tests/core/esnn/ring_exercises.h"

namespace slinky::testing {
namespace {

// The ends matter most in short and hanging coils, so those show what the networks add.
TEST(Universal, IsNearDerAndHalvesTheClosedFormsError) {
  double learned = 0, closed_form = 0;
  for (const auto& [name, scenario] : Exercises()) {
    if (!name.ends_with("short") && name != "flat hung") continue;
    const Motion der = MotionOf(*CreateDerEngine(scenario).value(), scenario);
    const auto engine = CreateEsnnEngine(scenario, UniversalModel()).value();
    const double error = ErrorOf(MotionOf(*engine, scenario), der);
    EXPECT_LT(error, name.ends_with("short") ? 0.015 : 0.01) << name;
    EXPECT_LT(engine->summary().range_excess, 0.1) << name;
    learned += error;
    closed_form += ErrorOf(
        MotionOf(*CreateEsnnEngine(scenario, esnn::ClosedFormModel()).value(), scenario), der);
  }
  EXPECT_LT(learned, 0.5 * closed_form);
}

}  // namespace
}  // namespace slinky::testing
