#include "core/esnn/warnings.h"

#include <array>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"

namespace slinky::esnn {
namespace {

std::string RangeWarning(const StrainRange& trained, const StrainRange& met) {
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
  return absl::StrFormat(
      "the strains went %.0f%% beyond the model's training range (%s), so the result may be wrong; "
      "check it with `slinky compare`, or train for this scenario with `slinky train --auto`",
      100 * trained.Excess(met), absl::StrJoin(details, "; "));
}

}  // namespace

std::vector<std::string> WarningsOf(const std::optional<StrainRange>& trained,
                                    const chain::Record& record) {
  std::vector<std::string> warnings;
  if (!trained) {
    warnings.emplace_back(
        "the model does not record its training range, so nothing tells whether this run stayed "
        "within it; check the result with `slinky compare`");
  } else if (trained->Excess(record.strains) > kHarmlessExcess) {
    warnings.push_back(RangeWarning(*trained, record.strains));
  }
  if (record.crossing) {
    warnings.push_back(absl::StrFormat(
        "bars %d and %d cross at t = %.4g s, and ESNN keeps only neighbouring turns apart, so the "
        "result is wrong from then on; use the engine der",
        record.crossing->bodies[0], record.crossing->bodies[1], record.crossing->time));
  }
  return warnings;
}

}  // namespace slinky::esnn
