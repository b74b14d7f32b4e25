#include "proto/convert/scenario.h"

#include <optional>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/scenario/properties.h"
#include "core/scenario/validate.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"

namespace slinky::convert {
namespace {

std::optional<double> If(bool present, double value) {
  return present ? std::optional(value) : std::nullopt;
}

absl::Status ReadBody(const v1::Scenario& message, Scenario* scenario) {
  if (message.has_slinky()) {
    const v1::Slinky& slinky = message.slinky();
    scenario->body = Helix{.cycles = slinky.cycles(),
                           .radius = slinky.radius(),
                           .pitch = If(slinky.has_pitch(), slinky.pitch()),
                           .pretension = slinky.pretension()};
    return absl::OkStatus();
  }
  if (!message.has_rod()) {
    return absl::InvalidArgumentError(
        "slinky: is missing; give slinky with its cycles and radius, or rod with its points");
  }
  const v1::Rod& rod = message.rod();
  Polyline& line = scenario->body.emplace<Polyline>();
  line.points.reserve(rod.points_size());
  for (const v1::Point& point : rod.points()) {
    line.points.push_back({point.x(), point.y(), point.z()});
  }
  if (!rod.width_direction().empty()) {
    SLINKY_ASSIGN_OR_RETURN(line.width_direction,
                            FromProto(rod.width_direction(), "rod.width_direction"));
  }
  return absl::OkStatus();
}

absl::Status ReadWire(const v1::Scenario& message, Scenario* scenario) {
  const v1::Section& section = message.section();
  if (section.has_rectangle()) {
    scenario->section.width = section.rectangle().width();
    scenario->section.thickness = section.rectangle().thickness();
  } else if (section.has_circle()) {
    scenario->section.shape = Shape::kCircle;
    scenario->section.width = scenario->section.thickness = 2 * section.circle().radius();
  } else {
    return absl::InvalidArgumentError(
        "section: has no shape; give section.rectangle with its width and thickness, or "
        "section.circle with its radius");
  }
  if (section.torsion_constant() == v1::TORSION_CONSTANT_POLAR) {
    scenario->section.torsion_constant = TorsionConstant::kPolar;
  }
  if (!message.has_material()) {
    return absl::InvalidArgumentError("material: is missing; give its youngs_modulus and density");
  }
  const v1::Material& material = message.material();
  scenario->material.youngs_modulus = material.youngs_modulus();
  if (material.has_poisson_ratio()) scenario->material.poisson_ratio = material.poisson_ratio();
  scenario->material.density = material.density();
  return absl::OkStatus();
}

absl::Status ReadEnd(const v1::End& message, const std::string& path, End* end) {
  end->mass = message.mass();
  if (!message.has_clamp()) return absl::OkStatus();
  Clamp& clamp = end->clamp.emplace();
  clamp.release_at = If(message.clamp().has_release_at(), message.clamp().release_at());
  for (const v1::Keyframe& key : message.clamp().keyframes()) {
    const std::string at = absl::StrCat(path, ".clamp.keyframes[", clamp.keyframes.size(), "]");
    Pose pose;
    SLINKY_ASSIGN_OR_RETURN(pose.translation, FromProto(key.translation(), at + ".translation"));
    SLINKY_ASSIGN_OR_RETURN(pose.rotation, FromProto(key.rotation(), at + ".rotation"));
    clamp.keyframes.push_back({key.time(), pose});
  }
  return absl::OkStatus();
}

absl::Status ReadStart(const v1::Start& message, Start* start) {
  start->span = If(message.has_span(), message.span());
  start->equilibrium = message.equilibrium();
  SLINKY_ASSIGN_OR_RETURN(start->velocity, FromProto(message.velocity(), "start.velocity"));
  const char* rival = start->span                 ? "span"
                      : start->equilibrium        ? "equilibrium"
                      : start->velocity != Vec3{} ? "velocity"
                                                  : nullptr;
  if (message.from_job().empty() || rival == nullptr) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat("start.from_job: ", Quoted(message.from_job()),
                                                 " gives the whole start; leave out start.",
                                                 rival));
}

void ReadOptions(const v1::Scenario& message, Scenario* scenario) {
  const v1::Barrier& barrier = message.barrier();
  scenario->barrier = {
      .stiffness = If(barrier.has_stiffness(), barrier.stiffness()),
      .activation_distance = If(barrier.has_activation_distance(), barrier.activation_distance()),
      .wall = If(barrier.has_wall(), barrier.wall())};
  const v1::DerOptions& der = message.der();
  scenario->der.nodes_per_cycle =
      der.has_nodes_per_cycle() ? der.nodes_per_cycle() : DefaultNodesPerCycle(*scenario);
  scenario->der.time_step = If(der.has_time_step(), der.time_step());
  if (der.integrator() == v1::DER_INTEGRATOR_IMPLICIT_EULER) {
    scenario->der.integrator = DerIntegrator::kImplicitEuler;
  }
  const v1::EsnnOptions& esnn = message.esnn();
  scenario->esnn.time_step = If(esnn.has_time_step(), esnn.time_step());
  if (esnn.integrator() == v1::ESNN_INTEGRATOR_DORMAND_PRINCE) {
    scenario->esnn.integrator = EsnnIntegrator::kDormandPrince;
  }
  if (esnn.has_tolerance()) scenario->esnn.tolerance = esnn.tolerance();
}

void WriteUnlessZero(const Vec3& vector, google::protobuf::RepeatedField<double>* numbers) {
  if (vector != Vec3{}) ToProto(vector, numbers);
}

void WriteRod(const Polyline& line, v1::Rod* rod) {
  for (const auto& [x, y, z] : line.points) {
    v1::Point& point = *rod->add_points();
    point.set_x(x);
    point.set_y(y);
    point.set_z(z);
  }
  if (line.width_direction) ToProto(*line.width_direction, rod->mutable_width_direction());
}

void WriteEnd(const End& end, v1::End* message) {
  message->set_mass(end.mass);
  if (!end.clamp) {
    message->mutable_free();
    return;
  }
  v1::Clamp& clamp = *message->mutable_clamp();
  if (end.clamp->release_at) clamp.set_release_at(*end.clamp->release_at);
  for (const Keyframe& key : end.clamp->keyframes) {
    v1::Keyframe& written = *clamp.add_keyframes();
    written.set_time(key.time);
    WriteUnlessZero(key.pose.translation, written.mutable_translation());
    WriteUnlessZero(key.pose.rotation, written.mutable_rotation());
  }
}

void WriteLoad(const Load& load, v1::Load* message) {
  message->set_at(load.at);
  WriteUnlessZero(load.force, message->mutable_force());
  WriteUnlessZero(load.torque, message->mutable_torque());
  message->set_from(load.from);
  if (load.until) message->set_until(*load.until);
}

void WriteStart(const Start& start, v1::Scenario* message) {
  if (start.span) message->mutable_start()->set_span(*start.span);
  if (start.equilibrium) message->mutable_start()->set_equilibrium(true);
  if (start.velocity != Vec3{}) {
    ToProto(start.velocity, message->mutable_start()->mutable_velocity());
  }
}

// Only what differs from the defaults.
void WriteOptions(const Scenario& scenario, v1::Scenario* message) {
  const auto& [stiffness, reach, wall] = scenario.barrier;
  if (stiffness) message->mutable_barrier()->set_stiffness(*stiffness);
  if (reach) message->mutable_barrier()->set_activation_distance(*reach);
  if (wall) message->mutable_barrier()->set_wall(*wall);
  const DerOptions& der = scenario.der;
  if (der.nodes_per_cycle != DefaultNodesPerCycle(scenario)) {
    message->mutable_der()->set_nodes_per_cycle(der.nodes_per_cycle);
  }
  if (der.time_step) message->mutable_der()->set_time_step(*der.time_step);
  if (der.integrator == DerIntegrator::kImplicitEuler) {
    message->mutable_der()->set_integrator(v1::DER_INTEGRATOR_IMPLICIT_EULER);
  }
  const EsnnOptions& esnn = scenario.esnn;
  if (esnn.time_step) message->mutable_esnn()->set_time_step(*esnn.time_step);
  if (esnn.integrator == EsnnIntegrator::kDormandPrince) {
    message->mutable_esnn()->set_integrator(v1::ESNN_INTEGRATOR_DORMAND_PRINCE);
  }
  if (esnn.tolerance != EsnnOptions{}.tolerance) {
    message->mutable_esnn()->set_tolerance(esnn.tolerance);
  }
}

}  // namespace

absl::StatusOr<Scenario> FromProto(const v1::Scenario& message) {
  SLINKY_RETURN_IF_ERROR(RefuseUnknown(message));
  Scenario scenario;
  SLINKY_RETURN_IF_ERROR(ReadBody(message, &scenario));
  SLINKY_RETURN_IF_ERROR(ReadWire(message, &scenario));
  SLINKY_ASSIGN_OR_RETURN(scenario.gravity,
                          FromProto(message.gravity(), "gravity", scenario.gravity));
  SLINKY_RETURN_IF_ERROR(ReadEnd(message.first_end(), "first_end", &scenario.ends[kFirstEnd]));
  SLINKY_RETURN_IF_ERROR(ReadEnd(message.last_end(), "last_end", &scenario.ends[kLastEnd]));
  SLINKY_RETURN_IF_ERROR(ReadStart(message.start(), &scenario.start));
  if (message.has_contact()) scenario.contact = message.contact();
  scenario.damping = message.damping();
  SLINKY_ASSIGN_OR_RETURN(scenario.loads, FromProto(message.loads()));
  scenario.duration = message.duration();
  if (message.has_frame_interval()) scenario.frame_interval = message.frame_interval();
  ReadOptions(message, &scenario);
  SLINKY_RETURN_IF_ERROR(Validate(scenario));
  return scenario;
}

v1::Scenario ToProto(const Scenario& scenario) {
  v1::Scenario message;
  if (const Helix* helix = scenario.helix()) {
    *message.mutable_slinky() = ToProto(*helix);
  } else {
    WriteRod(*scenario.polyline(), message.mutable_rod());
  }
  *message.mutable_section() = ToProto(scenario.section);
  *message.mutable_material() = ToProto(scenario.material);
  ToProto(scenario.gravity, message.mutable_gravity());
  WriteEnd(scenario.ends[kFirstEnd], message.mutable_first_end());
  WriteEnd(scenario.ends[kLastEnd], message.mutable_last_end());
  WriteStart(scenario.start, &message);
  message.set_contact(scenario.contact);
  message.set_damping(scenario.damping);
  for (const Load& load : scenario.loads) WriteLoad(load, message.add_loads());
  message.set_duration(scenario.duration);
  message.set_frame_interval(scenario.frame_interval);
  WriteOptions(scenario, &message);
  return message;
}

absl::StatusOr<std::vector<Load>> FromProto(
    const google::protobuf::RepeatedPtrField<v1::Load>& messages) {
  std::vector<Load> loads;
  for (const v1::Load& message : messages) {
    const std::string path = absl::StrCat("loads[", loads.size(), "]");
    Load& load = loads.emplace_back();
    if (message.has_at()) load.at = message.at();
    SLINKY_ASSIGN_OR_RETURN(load.force, FromProto(message.force(), path + ".force"));
    SLINKY_ASSIGN_OR_RETURN(load.torque, FromProto(message.torque(), path + ".torque"));
    load.from = message.from();
    load.until = If(message.has_until(), message.until());
  }
  SLINKY_RETURN_IF_ERROR(ValidateLoads(loads));
  return loads;
}

v1::Slinky ToProto(const Helix& helix) {
  v1::Slinky message;
  message.set_cycles(helix.cycles);
  message.set_radius(helix.radius);
  if (helix.pitch) message.set_pitch(*helix.pitch);
  message.set_pretension(helix.pretension);
  return message;
}

v1::Section ToProto(const Section& section) {
  v1::Section message;
  if (section.shape == Shape::kCircle) {
    message.mutable_circle()->set_radius(section.width / 2);
  } else {
    message.mutable_rectangle()->set_width(section.width);
    message.mutable_rectangle()->set_thickness(section.thickness);
  }
  message.set_torsion_constant(section.torsion_constant == TorsionConstant::kPolar
                                   ? v1::TORSION_CONSTANT_POLAR
                                   : v1::TORSION_CONSTANT_SAINT_VENANT);
  return message;
}

v1::Material ToProto(const Material& material) {
  v1::Material message;
  message.set_youngs_modulus(material.youngs_modulus);
  message.set_poisson_ratio(material.poisson_ratio);
  message.set_density(material.density);
  return message;
}

Projection FromProto(v1::Projection projection) {
  return projection == v1::PROJECTION_VERTEX ? Projection::kVertex : Projection::kRing;
}

v1::Projection ToProto(Projection projection) {
  return projection == Projection::kVertex ? v1::PROJECTION_VERTEX : v1::PROJECTION_RING;
}

}  // namespace slinky::convert
