// All that changes while a chain moves, as a value. A copy is a snapshot: Verlet goes on from it
// bit for bit, in any chain of the same model.
#ifndef SLINKY_CORE_CHAIN_STATE_H_
#define SLINKY_CORE_CHAIN_STATE_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>

#include "core/base/archive.h"
#include "core/chain/columns.h"
#include "core/chain/strain_range.h"

namespace slinky::chain {

// Totals and extremes over all steps.
struct Record {
  struct Crossing {
    double time;
    std::array<uint64_t, 2> bodies;
  };

  void Save(ArchiveWriter* archive) const;
  void Restore(ArchiveReader* archive);

  int64_t steps = 0;
  int64_t iterations = 0;
  StrainRange strains;
  double min_gap = std::numeric_limits<double>::infinity();
  // The first collision that the chain's contact does not prevent.
  std::optional<Crossing> crossing;
};

// What StepControl remembers.
struct StepChoice {
  void Save(ArchiveWriter* archive) const;
  void Restore(ArchiveReader* archive);

  // A step in s that is stable for all strains in `covered`; 0 until it is chosen.
  double stable_step = 0;
  StrainRange covered;
  // The strains since the last review, and the step count at which the next is due.
  StrainRange recent;
  int64_t next_review = 0;
};

template <class Space>
struct State {
  explicit State(size_t bodies) : poses(bodies), velocities(bodies), contact(bodies + 1) {}

  double time = 0;
  typename Space::Poses poses;
  typename Space::Vectors velocities;
  Record record;

  // What one step of Verlet leaves to the next.
  StepChoice step_choice;
  double last_step = 0;
  typename Space::ContactHistory contact;
};

template <int kCount>
void Put(const Columns<kCount>& columns, ArchiveWriter* archive) {
  for (int k = 0; k < kCount; ++k) archive->PutArray(columns.column(k));
}

template <int kCount>
void Get(ArchiveReader* archive, Columns<kCount>* columns) {
  columns->Clear();
  for (int k = 0; k < kCount; ++k) archive->GetArray(columns->column(k));
}

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_STATE_H_
