#include "core/chain/rim_contacts.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "core/chain/rim_packs.h"

namespace slinky::chain {
namespace {

// What one step leaves to the next.
struct Memory {
  double bond;
  std::array<BarrierTangent, 2> tangents;
  std::array<double, 2> direction;
  Eigen::Vector3d force;
  Frictions::Memory friction;
};

class RimContacts final : public ContactSet {
 public:
  RimContacts(const Model<Rings>& model, StepRings* rings)
      : step_(model, rings),
        bonds_(model.bodies() - 1),
        packs_(PacksFor(bonds_)),
        included_(packs_.size()) {}

  void Begin(const Trial<Rings>& free, const TermHistory& history) override {
    std::ranges::fill(included_, 0);
    solved_ = false;
    if (step_.rings.step().lead > 1) Measure(step_.rings.step().start_bonds, &step_.start_gaps);
    least_gap_ = Measure(free.bonds, &step_.free_gaps);
    ForEachEntry<Memory>(history, [&](const Memory& memory) {
      if (memory.bond >= 1 && memory.bond <= static_cast<double>(bonds_)) Recall(memory);
    });
    const bool meets = least_gap_ < (1 - kGapTolerance) * step_.law.rim().half.reach;
    for (size_t p = 0; p < packs_.size(); ++p) {
      if (meets && !included_[p] && IsWithinReach(p)) Include(p);
      if (included_[p]) BeginRims(step_, p, meets, &packs_[p]);
    }
  }

  void Linearize() override {
    for (size_t p = 0; p < packs_.size(); ++p) {
      if (included_[p]) LinearizeRims(step_, p, &packs_[p]);
    }
  }

  bool Update(int iteration) override {
    const RingSystem& system = step_.rings.system();
    solved_ = true;
    bool converged = true;
    for (size_t p = 0; p < packs_.size(); ++p) {
      if (!included_[p]) {
        if (!system.moves(p) && !system.moves(p + 1)) continue;
        Include(p);
        BeginRims(step_, p, false, &packs_[p]);
      }
      converged &= UpdateRims(step_, p, iteration, &packs_[p]);
    }
    return converged;
  }

  Verdict Verify(Trial<Rings>* end) override {
    if (solved_) least_gap_ = Measure(end->bonds, &step_.end_gaps);
    end->min_gap = std::min(end->min_gap, least_gap_);
    if (!solved_) return Verdict::kConverged;
    bool converged = least_gap_ > 0;
    for (size_t p = 0; p < packs_.size(); ++p) {
      if (included_[p]) converged &= VerifyRims(step_, p, &packs_[p]);
    }
    return converged ? Verdict::kConverged : Verdict::kIterate;
  }

  void Finish(Trial<Rings>* end, TermHistory* history) override {
    HistoryWriter<Memory> writer(history);
    for (size_t p = 0; p < packs_.size(); ++p) {
      if (!included_[p]) continue;
      RimPack& pack = packs_[p];
      if (step_.friction > 0) end->friction_loss -= FinishRims(step_, p, &pack);
      for (size_t lane = 0; lane < kPackSize; ++lane) {
        if (!pack.IsActive(lane)) continue;
        writer.Append({.bond = static_cast<double>(p * kPackSize + lane + 1),
                       .tangents = {pack.tangents[0].At(lane), pack.tangents[1].At(lane)},
                       .direction = {pack.direction[0][lane], pack.direction[1][lane]},
                       .force = VectorAt(pack.force, lane),
                       .friction = pack.friction.MemoryAt(lane)});
      }
    }
  }

 private:
  double Measure(const RingBonds& bonds, RimGaps* gaps) const {
    const RimBarrier& rim = step_.law.rim();
    return gaps->Measure(bonds, rim.radius, rim.half.wall, step_.law.wall_by_twist());
  }

  bool IsWithinReach(size_t pack) const {
    const double* least = step_.free_gaps.values[RimGaps::kLeast] + 1;
    return std::any_of(least + pack * kPackSize, least + std::min((pack + 1) * kPackSize, bonds_),
                       [&](double gap) { return gap < step_.law.rim().half.reach; });
  }

  void Include(size_t pack) {
    step_.rings.Prepare();
    included_[pack] = 1;
    packs_[pack] = {};
    std::ranges::fill(packs_[pack].direction[0].lanes, 1);
  }

  void Recall(const Memory& memory) {
    const size_t ring = static_cast<size_t>(memory.bond) - 1, lane = ring % kPackSize;
    if (!included_[ring / kPackSize]) Include(ring / kPackSize);
    RimPack& pack = packs_[ring / kPackSize];
    for (int k = 0; k < 2; ++k) {
      pack.tangents[k].Set(lane, memory.tangents[k]);
      pack.direction[k][lane] = memory.direction[k];
    }
    SetVector(memory.force, lane, pack.force);
    pack.friction.SetMemory(lane, memory.friction);
  }

  RimStep step_;
  const size_t bonds_;
  std::vector<RimPack> packs_;
  // The packs that are in contact or have a ring that moves. No other gap can change.
  std::vector<uint8_t> included_;
  double least_gap_ = 0;
  bool solved_ = false;
};

}  // namespace

std::unique_ptr<ContactSet> MakeRimContacts(const Model<Rings>& model, StepRings* rings) {
  return std::make_unique<RimContacts>(model, rings);
}

}  // namespace slinky::chain
