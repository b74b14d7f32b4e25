// One part of the energy that a solver minimizes. Solvers sum a list of terms and know none by
// name.
#ifndef SLINKY_CORE_NUMERICS_TERM_H_
#define SLINKY_CORE_NUMERICS_TERM_H_

#include <vector>

namespace slinky {

// What a term carries from one step to the next, in a layout of its own. It is part of the engine's
// state, so it is copied, saved and restored with that. An empty one is a fresh start.
using TermHistory = std::vector<double>;

// `Space` names an engine's types:
//   Configuration  where the body is;
//   Vector         a gradient, or a move from a configuration;
//   Matrix         a Hessian;
//   Context        what is fixed during one solve, such as the step's length and the loads.
//
// A term holds constants and working memory, and no state: what it returns depends only on the
// calls since Begin. Every term passes tests/support/term_kit.h.
template <typename Space>
class Term {
 public:
  using Configuration = typename Space::Configuration;
  using Vector = typename Space::Vector;
  using Matrix = typename Space::Matrix;
  using Context = typename Space::Context;

  virtual ~Term() = default;

  // Begins a solve from `start`. The arguments outlive the solve.
  virtual void Begin(const Configuration& /*start*/, const Context& /*context*/,
                     const TermHistory& /*history*/) {}

  // Returns the energy in J.
  virtual double Evaluate(const Configuration& at) = 0;

  // Both require that `at` was the last to be evaluated.
  virtual void AddGradient(const Configuration& at, Vector* gradient) = 0;
  virtual void AddHessian(const Configuration& at, Matrix* hessian) = 0;

  // The longest part of `share` by which `from` can move along `step` while the term stays valid.
  virtual double SafeShare(const Configuration& /*from*/, const Vector& /*step*/, double share) {
    return share;
  }

  // Ends the solve at `end`, which was the last to be evaluated.
  virtual void Finish(const Configuration& /*end*/, TermHistory* /*history*/) {}
};

}  // namespace slinky

#endif  // SLINKY_CORE_NUMERICS_TERM_H_
