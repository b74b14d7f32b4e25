#include "core/esnn/warnings.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <variant>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/scenario/vectors.h"

namespace slinky::esnn {
namespace {

std::string RangeWarning(const StrainRange& trained, const StrainRange& met, bool rings) {
  const std::array<double, 3> excesses = trained.Excesses(met);
  std::vector<std::string> details;
  if (excesses[chain::kStretch] > kHarmlessExcess) {
    details.push_back(absl::StrFormat("turns %.3g to %.3g mm apart, trained on %.3g to %.3g",
                                      1e3 * met.min_stretch, 1e3 * met.max_stretch,
                                      1e3 * trained.min_stretch, 1e3 * trained.max_stretch));
  }
  if (excesses[chain::kShear] > kHarmlessExcess) {
    details.push_back(absl::StrFormat("shear up to %.3g mm, trained up to %.3g",
                                      1e3 * met.max_shear, 1e3 * trained.max_shear));
  }
  if (excesses[chain::kBend] > kHarmlessExcess) {
    details.push_back(
        absl::StrFormat("bend up to %.3g rad, trained up to %.3g", met.max_bend, trained.max_bend));
  }
  if (trained.TwistExcess(met) > kHarmlessExcess) {
    details.push_back(absl::StrFormat("twist up to %.3g rad, trained up to %.3g", met.max_twist,
                                      trained.max_twist));
  }
  return absl::StrFormat(
      "the strains went %.0f%% beyond the model's training range (%s), so the result may be wrong; "
      "check it with `slinky compare`, or %s",
      100 * trained.Excess(met), absl::StrJoin(details, "; "),
      rings ? "use the engine der" : "train for this scenario with `slinky train --auto`");
}

std::string CrossingWarning(const Evidence& run, const chain::Record::Crossing& crossing) {
  const char* cause = "where the coil is too sharply folded for rigid rings";
  const char* remedy = "use the engine der";
  if (!run.rings) {
    cause = "and a planar model keeps only neighbouring turns apart";
    remedy = "use the model universal, or the engine der";
  } else if (run.scenario.esnn.integrator != EsnnIntegrator::kVerlet) {
    cause = "and Dormand-Prince keeps only neighbouring turns apart";
    remedy = "set esnn.integrator: verlet";
  }
  return absl::StrFormat(
      "%s %d and %d cross at t = %.4g s, %s, so the result is wrong from then on; %s",
      run.rings ? "rings" : "bars", crossing.bodies[0], crossing.bodies[1], crossing.time, cause,
      remedy);
}

// A ring keeps its radius, while a real coil narrows as it is stretched or wound up.
void CheckFit(const Evidence& run, std::vector<std::string>* warnings) {
  const Helix& helix = *run.scenario.helix();
  const double half_width = run.scenario.section.width / 2;
  for (size_t n = 0; n < run.scenario.obstacles.size(); ++n) {
    const auto* cylinder = std::get_if<Cylinder>(&run.scenario.obstacles[n].shape);
    if (!cylinder) continue;
    const Vec3 offset =
        vec::Cross(vec::Minus(helix.origin, cylinder->centre), vec::Unit(cylinder->axis));
    const bool threaded = cylinder->radius < helix.radius && vec::Norm(offset) < helix.radius;
    const bool binds = cylinder->bore
                           ? run.record.greatest_radius + half_width > cylinder->radius
                           : threaded && run.record.least_radius - half_width < cylinder->radius;
    if (!binds) continue;
    warnings->push_back(absl::StrFormat(
        "obstacles[%d]: the coil's radius would go from %.4g to %.4g mm and bind on this cylinder, "
        "which "
        "ESNN's rigid rings do not show; use the engine der",
        n, 1e3 * helix.radius,
        1e3 * (cylinder->bore ? run.record.greatest_radius : run.record.least_radius)));
  }
}

void CheckLedger(const Evidence& run, std::vector<std::string>* warnings) {
  const Ledger& ledger = run.ledger;
  const double lost = ledger.damping + ledger.friction + std::abs(ledger.contact);
  // A body at rest has no motion to compare with, so rounding is measured against what it stores.
  const double stored = std::abs(run.energies.elastic) + run.energies.contact;
  const double scale =
      std::max({run.record.peak_kinetic, lost, std::abs(ledger.work), stored / 100});
  // Energy goes with the square of an amplitude, which is then 5% off.
  constexpr double kLargeShare = 0.1;
  if (scale > 0 && std::abs(ledger.numerical) > kLargeShare * scale) {
    warnings->push_back(absl::StrFormat(
        "the integrator %s %.3g J, which is %.0f%% of the energy in motion; set a shorter "
        "esnn.time_step",
        ledger.numerical > 0 ? "lost" : "gained", std::abs(ledger.numerical),
        100 * std::abs(ledger.numerical) / scale));
  }
  // What is left after such a loss is the small part that the turns' own flexing decides. It does
  // not show in a body that goes on moving as a whole, as a dropped one does.
  constexpr double kNearlyAll = 0.8;
  const double involved =
      std::max({run.record.peak_kinetic, lost, ledger.contact + run.energies.kinetic});
  const bool slams = ledger.contact > kNearlyAll * involved && ledger.contact > stored &&
                     run.scenario.obstacles.empty();
  if (slams) {
    warnings->push_back(absl::StrFormat(
        "impacts between turns took %.3g J, nearly all of the motion's energy; ESNN's rigid turns "
        "cannot ring as a wire does, so it may open less afterwards; check it with `slinky "
        "compare`",
        ledger.contact));
  }
}

}  // namespace

void AddWarnings(const Evidence& run, std::vector<std::string>* warnings) {
  const chain::Record& record = run.record;
  if (!run.trained) {
    warnings->emplace_back(
        "the model does not record its training range, so nothing tells whether this run stayed "
        "within it; check the result with `slinky compare`");
  } else if (run.trained->Excess(record.strains) > kHarmlessExcess) {
    warnings->push_back(RangeWarning(*run.trained, record.strains, run.rings));
  }
  if (record.crossing) warnings->push_back(CrossingWarning(run, *record.crossing));
  if (record.stable == false) {
    warnings->emplace_back(
        "start: the equilibrium that was found is unstable, and no stable one was found near it; "
        "let the body come to rest with damping instead");
  }
  CheckFit(run, warnings);
  CheckLedger(run, warnings);
}

}  // namespace slinky::esnn
