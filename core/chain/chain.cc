#include "core/chain/chain.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "absl/strings/str_format.h"

namespace slinky {
namespace {

// At the paper's Slinky's step, two parts need some 3 m/s to pass through each other in between.
constexpr int64_t kStepsPerCrossingSearch = 16;

void Hold(size_t bar, Forcing* forcing) {
  for (int k = 0; k < 3; ++k) forcing->inverse_mass[k][bar] = 0;
}

}  // namespace

Chain::Chain(const Scenario& scenario, std::unique_ptr<Elasticity> law)
    : radius(scenario.helix()->radius),
      turn(TurnOf(*scenario.helix(), scenario.section, scenario.material)),
      pretension(scenario.helix()->pretension),
      damping(scenario.damping),
      gravity(scenario.gravity),
      mass(scenario.helix()->cycles),
      elasticity(std::move(law)),
      poses(mass.size()),
      velocities(mass.size()),
      elastic(elasticity.get(), mass.size(), pretension),
      crossings_(mass.size(), radius) {
  if (scenario.contact) tips = TipBarrier::Of(radius, BarrierOf(scenario));
  for (size_t i = 0; i < bars(); ++i) {
    double carried = turn.mass;
    for (const int end : {kFirstEnd, kLastEnd})
      carried += i == EndBar(end) ? scenario.ends[end].mass : 0;
    mass[kX][i] = mass[kY][i] = carried;
    mass[kAlpha][i] = carried * turn.inertia / turn.mass;
  }
}

void Chain::Evaluate(const Triples& at) {
  elastic.Evaluate(at);
  if (tips) tips->Measure(elastic.mutable_bonds());
}

void Chain::TotalForces(const Forcing& forcing, Triples* forces) const {
  Drift(elastic.forces(), 1, forcing.force, forces);
  if (tips) tips->AddForces(elastic.bonds(), forces);
}

absl::Status Chain::Inspect() {
  const Bonds& bonds = elastic.bonds();
  const StrainRange& met = bonds.range;
  const double wire = 2 * std::numbers::pi * radius + turn.pitch;
  const char* fault = nullptr;
  if (!bonds.finite || !std::isfinite(elastic.Energy())) {
    fault = "the model's forces are no longer finite";
  } else if (std::max({met.max_stretch, -met.min_stretch, met.max_shear}) > wire) {
    fault = "two neighbouring turns are farther apart than their wire is long";
  } else if (met.max_bend > std::numbers::pi) {
    fault = "two neighbouring turns are folded by more than half a circle";
  }
  if (fault) {
    return absl::AbortedError(absl::StrFormat(
        "at t = %.6g s %s, far beyond what ESNN can know; use lighter loads, or the engine der",
        time, fault));
  }
  record.strains.Include(met);
  if (!tips) return absl::OkStatus();
  record.min_gap = std::min(record.min_gap, bonds.min_gap);
  if (!record.crossing && record.steps % kStepsPerCrossingSearch == 0) {
    if (const auto pair = crossings_.Find(poses)) {
      record.crossing = {.time = time, .bars = {(*pair)[0], (*pair)[1]}};
    }
  }
  return absl::OkStatus();
}

void Chain::ForcingOf(const Drive& drive, double end_time, Forcing* forcing) const {
  for (int k = 0; k < 3; ++k) {
    const double pull = k == kAlpha ? 0 : gravity[k];
    for (size_t i = 0; i < bars(); ++i) {
      forcing->inverse_mass[k][i] = 1 / mass[k][i];
      forcing->force[k][i] = mass[k][i] * pull;
    }
  }
  for (const int end : {kFirstEnd, kLastEnd}) {
    if (drive.Holds(end, end_time)) Hold(EndBar(end), forcing);
  }
  for (const Load& load : drive.loads()) {
    if (!Drive::Acts(load, end_time)) continue;
    const size_t bar = std::lround(load.at * static_cast<double>(bars() - 1));
    forcing->force[kX][bar] += load.force[0];
    forcing->force[kY][bar] += load.force[1];
    forcing->force[kAlpha][bar] += load.torque[2];
  }
}

Forcing Chain::HeldAtBothEnds() const {
  Forcing forcing(bars());
  for (int k = 0; k < 3; ++k) {
    for (size_t i = 1; i + 1 < bars(); ++i) forcing.inverse_mass[k][i] = 1 / mass[k][i];
  }
  return forcing;
}

void ChainRecord::Save(ArchiveWriter* archive) const {
  archive->Put(steps);
  archive->Put(iterations);
  Put(strains, archive);
  archive->Put(min_gap);
  archive->Put<uint8_t>(crossing.has_value());
  if (!crossing) return;
  archive->Put(crossing->time);
  archive->PutArray<uint64_t>(crossing->bars);
}

void ChainRecord::Restore(ArchiveReader* archive) {
  steps = archive->Get<int64_t>();
  iterations = archive->Get<int64_t>();
  Get(archive, &strains);
  min_gap = archive->Get<double>();
  crossing.reset();
  if (archive->Get<uint8_t>() == 0) return;
  crossing = {.time = archive->Get<double>()};
  archive->GetArray<uint64_t>(crossing->bars);
}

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

}  // namespace slinky
