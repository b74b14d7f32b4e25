// The checks that every term of either engine passes.
#ifndef SLINKY_TESTS_SUPPORT_TERM_KIT_H_
#define SLINKY_TESTS_SUPPORT_TERM_KIT_H_

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <memory>
#include <string>

#include "core/base/archive.h"
#include "core/numerics/term.h"

namespace slinky::testing {

// A term in a situation where it acts.
template <typename Space>
struct TermCase {
  std::function<std::unique_ptr<Term<Space>>()> make;
  typename Space::Context context;
  typename Space::Configuration start;  // Of the step.
  typename Space::Configuration at;     // An iterate.
  // Relative. A Hessian that leaves out curvature on purpose, as Gauss-Newton does, gets more.
  double gradient_tolerance = 1e-5;
  double hessian_tolerance = 1e-3;
  // Whether the energy is unchanged when the body is moved rigidly.
  bool internal = true;
};

// `geometry` tells the kit how to move in a space. It has these members:
//   Vector RandomStep(at)             small enough for finite differences, and new at each call;
//   Configuration Move(at, step, share);
//   Configuration MoveRigidly(at)     the same motion at each call;
//   double Slope(term, at, step)      gradient · step, by term.AddGradient;
//   double Curvature(term, at, step)  stepᵀ Hessian step, by term.AddHessian.
template <typename Space, typename Geometry>
void ExpectSoundTerm(const TermCase<Space>& given, Geometry& geometry) {
  const auto& [make, context, start, at, gradient_tolerance, hessian_tolerance, internal] = given;
  const TermHistory fresh;
  const std::unique_ptr<Term<Space>> term = make();
  term->Begin(start, context, fresh);
  const double energy = term->Evaluate(at);

  for (int trial = 0; trial < 3; ++trial) {
    const auto step = geometry.RandomStep(at);
    const double ahead = term->Evaluate(geometry.Move(at, step, 1));
    const double behind = term->Evaluate(geometry.Move(at, step, -1));
    ASSERT_NE(ahead, behind) << "the term does not act";
    ASSERT_EQ(term->Evaluate(at), energy) << "the energy depends on earlier evaluations";
    const double slope = (ahead - behind) / 2;
    EXPECT_NEAR(geometry.Slope(*term, at, step), slope, gradient_tolerance * std::abs(slope));
    const double curvature = ahead - 2 * energy + behind;
    const double rounding = 1e-13 * (std::abs(ahead) + std::abs(behind));
    EXPECT_NEAR(geometry.Curvature(*term, at, step), curvature,
                hessian_tolerance * std::abs(curvature) + rounding);
  }

  // A new term that is given the saved history takes the next step as this one does.
  TermHistory history;
  term->Finish(at, &history);
  ArchiveWriter writer;
  writer.PutVector(history);
  const std::string saved = std::move(writer).Finish();
  TermHistory restored;
  ArchiveReader(saved).GetVector(&restored);
  const auto step = geometry.RandomStep(at);
  const auto next = geometry.Move(at, step, 1);
  const std::unique_ptr<Term<Space>> resumed = make();
  term->Begin(at, context, history);
  resumed->Begin(at, context, restored);
  EXPECT_EQ(resumed->Evaluate(next), term->Evaluate(next));
  EXPECT_EQ(geometry.Slope(*resumed, next, step), geometry.Slope(*term, next, step));

  if (!internal) return;
  const auto moved_start = geometry.MoveRigidly(start);
  term->Begin(moved_start, context, fresh);
  EXPECT_NEAR(term->Evaluate(geometry.MoveRigidly(at)), energy,
              gradient_tolerance * std::abs(energy));
}

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_SUPPORT_TERM_KIT_H_
