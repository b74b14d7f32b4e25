// Incremental Potential Contact between any two edges of a rod.
#ifndef SLINKY_CORE_ROD_TERMS_EDGE_CONTACT_H_
#define SLINKY_CORE_ROD_TERMS_EDGE_CONTACT_H_

#include <vector>

#include "core/contact/barrier.h"
#include "core/contact/segments.h"
#include "core/rod/broad_phase.h"
#include "core/rod/term.h"
#include "core/rod/terms/pair_force.h"

namespace slinky::rod {

// The barrier acts on the distance between centre lines. That distance has a kink where two edges
// are parallel, so their barrier fades out there, and barriers between nodes and edges take the
// load.
class EdgeContact final : public Term {
 public:
  EdgeContact(const RodModel& model, const Barrier& barrier);

  void Begin(const RodShape&, const StepContext&, const TermHistory&) override {
    broad_phase_.Forget();
  }
  // Infinite if a gap is closed.
  double Evaluate(const RodShape& at) override;
  void AddGradient(const RodShape& at, Dofs* gradient) override;
  void AddHessian(const RodShape& at, Hessian* hessian) override;
  double SafeShare(const RodShape& shape, const Dofs& step, double share) override;
  absl::StatusOr<Expansion> Expand(const RodShape& at) override;
  void Couple(std::span<int> first_columns) override;
  bool Admits(const Move& move) override { return std::isfinite(Evaluate(move.to)); }
  void Read(Readings* readings) const override;

 private:
  // The distance between centre lines at which the barrier begins.
  double range() const { return barrier_.wall + barrier_.reach; }
  void AddPair(int a, int b, const RodShape& shape);
  // Returns the barrier's energy before `weight`, or 0 if it is out of reach and adds no term.
  double AddTerm(int a, int b, const SegmentPair& pair, const Eigen::Vector4d& nearest,
                 double weight);

  const RodModel& model_;
  Barrier barrier_;
  BroadPhase broad_phase_;
  double least_gap_ = 0;
  double energy_ = 0;
  std::vector<PairForce> terms_;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_TERMS_EDGE_CONTACT_H_
