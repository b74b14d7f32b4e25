// The terms of a chain's potential energy.
#ifndef SLINKY_CORE_CHAIN_TERMS_H_
#define SLINKY_CORE_CHAIN_TERMS_H_

#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "core/chain/model.h"
#include "core/numerics/term.h"

namespace slinky::chain {

// A chain's space as Term names it.
template <class Space>
struct TermSpace {
  using Configuration = typename Space::Poses;
  using Vector = typename Space::Vectors;
  using Matrix = std::vector<double>;  // Blocks, as BlockIndex lays them.
  struct Context {};
};

template <class Space>
using ChainTerm = Term<TermSpace<Space>>;

// An energy for each bond, which a law gives from the strains.
template <class Space>
class BondTerm : public ChainTerm<Space> {
 public:
  using Poses = typename Space::Poses;
  using Vectors = typename Space::Vectors;

  // The law is the wire's: with it goes the model's pre-tension.
  BondTerm(const Model<Space>& model, std::unique_ptr<typename Space::Law> law)
      : BondTerm(model.bodies(), std::move(law), model.pretension) {}

  double Evaluate(const Poses& at) override;
  void AddGradient(const Poses& at, Vectors* gradient) override;
  void AddHessian(const Poses& at, std::vector<double>* hessian) override;

  typename Space::Elastic& elastic() { return elastic_; }
  const typename Space::Elastic& elastic() const { return elastic_; }

 protected:
  BondTerm(size_t bodies, std::unique_ptr<typename Space::Law> law, double pretension);

  const typename Space::Law& law() const { return *law_; }

 private:
  std::unique_ptr<typename Space::Law> law_;
  typename Space::Elastic elastic_;
  std::vector<double> blocks_;
};

// The barrier between neighbouring turns. Its energy is infinite if a gap is closed.
template <class Space>
class NeighbourTerm final : public BondTerm<Space> {
 public:
  using Poses = typename Space::Poses;
  using Vectors = typename Space::Vectors;

  explicit NeighbourTerm(const Model<Space>& model);

  // No gap may shrink to below a tenth, of itself or of the barrier's reach.
  double SafeShare(const Poses& from, const Vectors& step, double share) override;

 private:
  const double reach_;
  Poses trial_;
  typename Space::Bonds before_;
  typename Space::Bonds after_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_TERMS_H_
