#include "proto/convert/scenario.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/scenario/properties.h"
#include "core/scenario/ranges.h"
#include "core/scenario/short_forms.h"
#include "core/scenario/validate.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "proto/convert/reflection.h"

namespace slinky::convert {
namespace {

absl::Status RefuseMissingParts(const v1::Scenario& message) {
  if (message.body_case() == v1::Scenario::BODY_NOT_SET) {
    return absl::InvalidArgumentError(
        "slinky: is missing; give slinky with its cycles and radius, or rod with its points");
  }
  if (message.section().shape_case() == v1::Section::SHAPE_NOT_SET) {
    return absl::InvalidArgumentError(
        "section: has no shape; give section.rectangle with its width and thickness, or "
        "section.circle with its radius");
  }
  if (!message.has_material()) {
    return absl::InvalidArgumentError("material: is missing; give its youngs_modulus and density");
  }
  for (int i = 0; i < message.obstacles_size(); ++i) {
    if (message.obstacles(i).shape_case() != v1::Obstacle::SHAPE_NOT_SET) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        "obstacles[", i, "]: has no shape; give plane, stairs, box, sphere or cylinder"));
  }
  return absl::OkStatus();
}

absl::Status RefuseSecondStart(const v1::Start& start) {
  const auto is_zero = [](double number) { return number == 0; };
  const char* rival = start.has_span()                                  ? "span"
                      : start.equilibrium()                             ? "equilibrium"
                      : !std::ranges::all_of(start.velocity(), is_zero) ? "velocity"
                      : !start.rings().empty()                          ? "rings"
                      : !start.nodes().empty()                          ? "nodes"
                      : start.has_tip_over()                            ? "tip_over"
                                                                        : nullptr;
  if (start.from_job().empty() || rival == nullptr) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat("start.from_job: ", Quoted(start.from_job()),
                                                 " gives the whole start; leave out start.",
                                                 rival));
}

// The engines count bars by `cycles`, and need `turns` only if a part turn is left over.
absl::Status CountCycles(Helix& helix) {
  if (!helix.turns) return absl::OkStatus();
  SLINKY_RETURN_IF_ERROR(
      ScenarioDeclaration()["slinky"]["turns"].Check(*helix.turns, {"slinky.turns"}));
  if (helix.cycles != 0) {
    return absl::InvalidArgumentError(
        absl::StrCat("slinky.turns: ", *helix.turns, " cannot go with slinky.cycles; keep one"));
  }
  helix.cycles = static_cast<int>(std::ceil(*helix.turns));
  if (helix.turns == helix.cycles) helix.turns.reset();
  return absl::OkStatus();
}

template <typename Form>
absl::StatusOr<Form> ReadShortForm(const google::protobuf::Message& message,
                                   std::string_view parent, std::string_view name) {
  const FieldPath root{parent};
  Form form;
  SLINKY_RETURN_IF_ERROR(ReadFields(message, root.Field(name), form));
  SLINKY_RETURN_IF_ERROR(
      fields::CheckRanges(form, ScenarioDeclaration()[parent][name], root.Field(name)));
  return form;
}

template <typename Message, typename T>
Message Written(const T& value) {
  Message message;
  WriteFields(value, message);
  return message;
}

}  // namespace

absl::StatusOr<Scenario> FromProto(const v1::Scenario& message) {
  SLINKY_RETURN_IF_ERROR(RefuseUnknown(message));
  SLINKY_RETURN_IF_ERROR(RefuseMissingParts(message));
  Scenario scenario;
  SLINKY_RETURN_IF_ERROR(ReadFields(message, {}, scenario));
  SLINKY_RETURN_IF_ERROR(RefuseSecondStart(message.start()));
  if (Helix* helix = scenario.helix()) SLINKY_RETURN_IF_ERROR(CountCycles(*helix));
  if (message.rod().has_line()) {
    SLINKY_ASSIGN_OR_RETURN(const Line line,
                            ReadShortForm<Line>(message.rod().line(), "rod", "line"));
    SLINKY_RETURN_IF_ERROR(WriteOut(line, std::get<Polyline>(scenario.body)));
  }
  if (!message.der().has_nodes_per_cycle()) {
    scenario.der.nodes_per_cycle = DefaultNodesPerCycle(scenario);
  }
  SLINKY_RETURN_IF_ERROR(Validate(scenario));
  if (message.start().has_tip_over()) {
    SLINKY_ASSIGN_OR_RETURN(
        const TipOver tip, ReadShortForm<TipOver>(message.start().tip_over(), "start", "tip_over"));
    SLINKY_RETURN_IF_ERROR(WriteOut(tip, scenario));
  }
  return scenario;
}

v1::Scenario ToProto(const Scenario& scenario) {
  auto message = Written<v1::Scenario>(scenario);
  if (const Helix* helix = scenario.helix()) *message.mutable_slinky() = ToProto(*helix);
  return message;
}

bool HasShortForms(const v1::Scenario& message) {
  return message.rod().has_line() || message.start().has_tip_over();
}

absl::StatusOr<std::vector<Load>> FromProto(
    const google::protobuf::RepeatedPtrField<v1::Load>& messages) {
  const FieldPath path{"loads"};
  std::vector<Load> loads(messages.size());
  for (int i = 0; i < messages.size(); ++i) {
    SLINKY_RETURN_IF_ERROR(ReadFields(messages[i], path.Item(i), loads[i]));
  }
  SLINKY_RETURN_IF_ERROR(ValidateLoads(loads));
  return loads;
}

v1::Slinky ToProto(const Helix& helix) {
  auto message = Written<v1::Slinky>(helix);
  if (helix.turns) message.clear_cycles();
  return message;
}

v1::Section ToProto(const Section& section) { return Written<v1::Section>(section); }
v1::Material ToProto(const Material& material) { return Written<v1::Material>(material); }

Projection FromProto(v1::Projection projection) {
  return projection == v1::PROJECTION_VERTEX ? Projection::kVertex : Projection::kRing;
}

v1::Projection ToProto(Projection projection) {
  return projection == Projection::kVertex ? v1::PROJECTION_VERTEX : v1::PROJECTION_RING;
}

}  // namespace slinky::convert
