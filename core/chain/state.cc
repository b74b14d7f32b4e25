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

}  // namespace

void Record::Save(ArchiveWriter* archive) const {
  archive->Put(steps);
  archive->Put(iterations);
  Put(strains, archive);
  archive->Put(min_gap);
  archive->Put<uint8_t>(crossing.has_value());
  if (!crossing) return;
  archive->Put(crossing->time);
  archive->PutArray<uint64_t>(crossing->bodies);
}

void Record::Restore(ArchiveReader* archive) {
  steps = archive->Get<int64_t>();
  iterations = archive->Get<int64_t>();
  Get(archive, &strains);
  min_gap = archive->Get<double>();
  crossing.reset();
  if (archive->Get<uint8_t>() == 0) return;
  crossing = {.time = archive->Get<double>()};
  archive->GetArray<uint64_t>(crossing->bodies);
}

void StepChoice::Save(ArchiveWriter* archive) const {
  Put(covered, archive);
  archive->Put(stable_step);
  Put(recent, archive);
  archive->Put(next_review);
}

void StepChoice::Restore(ArchiveReader* archive) {
  Get(archive, &covered);
  stable_step = archive->Get<double>();
  Get(archive, &recent);
  next_review = archive->Get<int64_t>();
}

}  // namespace slinky::chain
