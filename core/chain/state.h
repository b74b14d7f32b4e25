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
#include "core/chain/elastic_rings.h"
#include "core/chain/strain_range.h"
#include "core/engine/frame.h"

namespace slinky::chain {

// Totals and extremes over all steps.
struct Record {
  struct Crossing {
    double time;
    std::array<uint64_t, 2> bodies;
  };

  int64_t steps = 0;
  int64_t iterations = 0;
  StrainRange strains;
  double min_gap = std::numeric_limits<double>::infinity();
  // The first collision that the chain's contact does not prevent.
  std::optional<Crossing> crossing;

  // Whether the equilibrium at the start is stable, if one was solved for.
  std::optional<bool> stable;
  // These are sampled every few steps.
  double peak_kinetic = 0;
  double heading = 0;  // Of the first body, with its whole turns.
  // Among obstacles: the least and greatest radius in m that the strains would give a real coil.
  double least_radius = std::numeric_limits<double>::infinity();
  double greatest_radius = 0;
  PeakStress peak_stress;
  double peak_severity = 0;  // The greatest SquaredSeverity of a bond.
};

// Energies in J since the start.
struct Books {
  double opening = 0;  // The total at the start.
  double work = 0;
  double damping = 0;
  double friction = 0;
  // What contact has taken other than by friction: lost in impacts, or stored in the barrier.
  double absorbed = 0;
};

// What StepControl remembers.
struct StepChoice {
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
  Books books;
  // How the ends were held in the last step.
  RingEnds ends;

  // What one step of Verlet leaves to the next.
  StepChoice step_choice;
  double last_step = 0;
  typename Space::ContactHistory contact;
};

// Version 1 of the saved state has the first part of a record and of a step choice. What it lacks
// is put and got by the last pair of functions.
void Put(const Record& record, ArchiveWriter* archive);
void Get(ArchiveReader* archive, Record* record);
void Put(const StepChoice& choice, ArchiveWriter* archive);
void Get(ArchiveReader* archive, StepChoice* choice);
void PutAdditions(const Record& record, const StepChoice& choice, const Books& books,
                  ArchiveWriter* archive);
void GetAdditions(ArchiveReader* archive, Record* record, StepChoice* choice, Books* books);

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
