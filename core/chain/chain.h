// One chain of bars in motion: what the steppers and the static solver share.
#ifndef SLINKY_CORE_CHAIN_CHAIN_H_
#define SLINKY_CORE_CHAIN_CHAIN_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>

#include "absl/status/status.h"
#include "core/chain/columns.h"
#include "core/chain/crossing.h"
#include "core/chain/elastic_chain.h"
#include "core/chain/motion.h"
#include "core/chain/strain_range.h"
#include "core/chain/tip_barrier.h"
#include "core/engine/archive.h"
#include "core/scenario/drive.h"
#include "core/scenario/properties.h"
#include "core/scenario/scenario.h"

namespace slinky {

// Totals and extremes over all steps.
struct ChainRecord {
  struct Crossing {
    double time;
    std::array<uint64_t, 2> bars;
  };

  void Save(ArchiveWriter* archive) const;
  void Restore(ArchiveReader* archive);

  int64_t steps = 0;
  int64_t iterations = 0;
  StrainRange strains;
  double min_gap = std::numeric_limits<double>::infinity();
  std::optional<Crossing> crossing;  // The first.
};

struct Chain {
  // Requires a valid Slinky.
  Chain(const Scenario& scenario, std::unique_ptr<Elasticity> law);

  size_t bars() const { return poses.size(); }
  size_t EndBar(int end) const { return end == kFirstEnd ? 0 : bars() - 1; }

  // Brings `elastic`, with its gaps if there is contact, up to date with `at`.
  void Evaluate(const Triples& at);

  // The evaluated elastic forces with those of contact and `forcing`. Requires positive gaps.
  void TotalForces(const Forcing& forcing, Triples* forces) const;

  // Enters the evaluated `poses` in the record. ABORTED if no wire could take their shape.
  absl::Status Inspect();

  // What acts during a step that ends at `end_time`. Leaves `until` alone.
  void ForcingOf(const Drive& drive, double end_time, Forcing* forcing) const;
  // Neither gravity nor loads, and both ends held.
  Forcing HeldAtBothEnds() const;

  double radius;
  TurnProperties turn;
  double pretension;
  double damping;
  Vec3 gravity;
  std::optional<TipBarrier> tips;  // Absent without contact.
  Triples mass;                    // Mass, mass and inertia.
  std::unique_ptr<Elasticity> elasticity;

  double time = 0;
  Triples poses;
  Triples velocities;
  // Evaluated at `poses` whenever no solver is at work.
  ElasticChain elastic;
  ChainRecord record;

 private:
  CrossingSearch crossings_;
};

template <int kCount>
void Put(const Columns<kCount>& columns, ArchiveWriter* archive) {
  for (int k = 0; k < kCount; ++k) archive->PutArray(columns.column(k));
}
void Put(const StrainRange& range, ArchiveWriter* archive);

template <int kCount>
void Get(ArchiveReader* archive, Columns<kCount>* columns) {
  columns->Clear();
  for (int k = 0; k < kCount; ++k) archive->GetArray(columns->column(k));
}
void Get(ArchiveReader* archive, StrainRange* range);

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_CHAIN_H_
