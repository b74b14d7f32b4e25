#include "core/chain/state.h"

namespace slinky::chain {
namespace {

void Put(const StrainRange& range, ArchiveWriter* archive) {
  for (const double bound :
       {range.min_stretch, range.max_stretch, range.max_shear, range.max_bend}) {
    archive->Put(bound);
  }
}

void Get(ArchiveReader* archive, StrainRange* range) {
  for (double* bound :
       {&range->min_stretch, &range->max_stretch, &range->max_shear, &range->max_bend}) {
    *bound = archive->Get<double>();
  }
}

// The numbers that version 2 added, in their order.
auto Additions(auto& record, auto& choice, auto& books) {
  auto& peak = record.peak_stress;
  return std::array{&record.strains.max_twist,
                    &choice.covered.max_twist,
                    &choice.recent.max_twist,
                    &record.peak_kinetic,
                    &record.heading,
                    &record.peak_severity,
                    &peak.von_mises,
                    &peak.shear,
                    &peak.at,
                    &peak.position[0],
                    &peak.position[1],
                    &peak.position[2],
                    &peak.time,
                    &books.opening,
                    &books.work,
                    &books.damping,
                    &books.friction,
                    &books.absorbed,
                    &record.least_radius,
                    &record.greatest_radius};
}

}  // namespace

void Put(const Record& record, ArchiveWriter* archive) {
  archive->Put(record.steps);
  archive->Put(record.iterations);
  Put(record.strains, archive);
  archive->Put(record.min_gap);
  archive->Put<uint8_t>(record.crossing.has_value());
  if (!record.crossing) return;
  archive->Put(record.crossing->time);
  archive->PutArray<uint64_t>(record.crossing->bodies);
}

void Get(ArchiveReader* archive, Record* record) {
  *record = {};
  record->steps = archive->Get<int64_t>();
  record->iterations = archive->Get<int64_t>();
  Get(archive, &record->strains);
  record->min_gap = archive->Get<double>();
  if (archive->Get<uint8_t>() == 0) return;
  record->crossing = {.time = archive->Get<double>()};
  archive->GetArray<uint64_t>(record->crossing->bodies);
}

void Put(const StepChoice& choice, ArchiveWriter* archive) {
  Put(choice.covered, archive);
  archive->Put(choice.stable_step);
  Put(choice.recent, archive);
  archive->Put(choice.next_review);
}

void Get(ArchiveReader* archive, StepChoice* choice) {
  *choice = {};
  Get(archive, &choice->covered);
  choice->stable_step = archive->Get<double>();
  Get(archive, &choice->recent);
  choice->next_review = archive->Get<int64_t>();
}

void PutAdditions(const Record& record, const StepChoice& choice, const Books& books,
                  ArchiveWriter* archive) {
  for (const double* value : Additions(record, choice, books)) archive->Put(*value);
  archive->Put<uint8_t>(record.stable.has_value());
  archive->Put<uint8_t>(record.stable.value_or(false));
}

void GetAdditions(ArchiveReader* archive, Record* record, StepChoice* choice, Books* books) {
  for (double* value : Additions(*record, *choice, *books)) *value = archive->Get<double>();
  const bool solved = archive->Get<uint8_t>() != 0, stable = archive->Get<uint8_t>() != 0;
  if (solved) record->stable = stable;
}

}  // namespace slinky::chain
