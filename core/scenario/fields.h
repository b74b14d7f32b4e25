// Which member of the structs in scenario.h holds each field of scenario.proto. The range checks
// and the conversion from and to messages both walk these lists.
//
// ListFields calls `field(name, member)` for each field of a struct. `member` is a pointer to a
// member, or a function from the struct to a reference. By the member's type, the field is:
//
//   double, int, bool      a scalar
//   an enum                an enum with the same values in the same order, after UNSPECIFIED
//   Vec3, std::array       a list of that many numbers
//   a struct               a message
//   std::vector            a list of messages
//   std::optional          any of those, which may be absent
//   std::variant           a oneof; `name` is then a OneOf
#ifndef SLINKY_CORE_SCENARIO_FIELDS_H_
#define SLINKY_CORE_SCENARIO_FIELDS_H_

#include <initializer_list>
#include <string_view>
#include <type_traits>
#include <variant>

#include "core/scenario/scenario.h"
#include "core/scenario/short_forms.h"

namespace slinky::fields {

template <typename T>
using Of = std::type_identity<T>;

// The fields that stand for a variant's alternatives, in their order.
using OneOf = std::initializer_list<std::string_view>;

// Two structs are shaped for the engines and not like their messages. Each is walked through a
// written form that is: ToWritten makes it, and FromWritten takes it back.

struct Rectangle {
  double width = 0;
  double thickness = 0;
};

struct Circle {
  double radius = 0;
};

struct Tube {
  double radius = 0;
  double wall = 0;
};

struct WrittenSection {
  std::variant<Rectangle, Circle, Tube> shape;
  TorsionConstant torsion_constant = TorsionConstant::kSaintVenant;
};

struct Free {};
struct Pin : Clamp {};
struct Slider : Clamp {};

struct WrittenEnd {
  std::variant<Free, Clamp, Pin, Slider> support;
  double mass = 0;
};

WrittenSection ToWritten(const Section& section);
Section FromWritten(const WrittenSection& written);
WrittenEnd ToWritten(const End& end);
End FromWritten(const WrittenEnd& written);

template <typename T>
concept HasWrittenForm = requires(const T& value) {
  ToWritten(value);
};

void ListFields(Of<Scenario>, auto&& field) {
  field(OneOf{"slinky", "rod"}, &Scenario::body);
  field("section", &Scenario::section);
  field("material", &Scenario::material);
  field("gravity", &Scenario::gravity);
  field(
      "first_end", [](auto& scenario) -> auto& { return scenario.ends[kFirstEnd]; });
  field(
      "last_end", [](auto& scenario) -> auto& { return scenario.ends[kLastEnd]; });
  field("start", &Scenario::start);
  field("contact", &Scenario::contact);
  field("barrier", &Scenario::barrier);
  field("damping", &Scenario::damping);
  field("loads", &Scenario::loads);
  field("duration", &Scenario::duration);
  field("frame_interval", &Scenario::frame_interval);
  field("der", &Scenario::der);
  field("esnn", &Scenario::esnn);
  field("obstacles", &Scenario::obstacles);
  field("friction", &Scenario::friction);
}

void ListFields(Of<Helix>, auto&& field) {
  field("cycles", &Helix::cycles);
  field("radius", &Helix::radius);
  field("pitch", &Helix::pitch);
  field("pretension", &Helix::pretension);
  field("turns", &Helix::turns);
  field("origin", &Helix::origin);
  field("axis", &Helix::axis);
  field("left_handed", &Helix::left_handed);
}

void ListFields(Of<Polyline>, auto&& field) {
  field("points", &Polyline::points);
  field("width_direction", &Polyline::width_direction);
  field("closed", &Polyline::closed);
}

// In a list, a vector is a message.
void ListFields(Of<Vec3>, auto&& field) {
  field(
      "x", [](auto& point) -> auto& { return point[0]; });
  field(
      "y", [](auto& point) -> auto& { return point[1]; });
  field(
      "z", [](auto& point) -> auto& { return point[2]; });
}

void ListFields(Of<WrittenSection>, auto&& field) {
  field(OneOf{"rectangle", "circle", "tube"}, &WrittenSection::shape);
  field("torsion_constant", &WrittenSection::torsion_constant);
}

void ListFields(Of<Rectangle>, auto&& field) {
  field("width", &Rectangle::width);
  field("thickness", &Rectangle::thickness);
}

void ListFields(Of<Circle>, auto&& field) { field("radius", &Circle::radius); }

void ListFields(Of<Tube>, auto&& field) {
  field("radius", &Tube::radius);
  field("wall", &Tube::wall);
}

void ListFields(Of<Material>, auto&& field) {
  field("youngs_modulus", &Material::youngs_modulus);
  field("poisson_ratio", &Material::poisson_ratio);
  field("density", &Material::density);
}

void ListFields(Of<WrittenEnd>, auto&& field) {
  field(OneOf{"free", "clamp", "pin", "slider"}, &WrittenEnd::support);
  field("mass", &WrittenEnd::mass);
}

void ListFields(Of<Free>, auto&&) {}

void ListFields(Of<Clamp>, auto&& field) {
  field("release_at", &Clamp::release_at);
  field("keyframes", &Clamp::keyframes);
  field("sine", &Clamp::sine);
}

void ListFields(Of<Pin>, auto&& field) { ListFields(Of<Clamp>{}, field); }

void ListFields(Of<Slider>, auto&& field) {
  ListFields(Of<Clamp>{}, field);
  field("axis", &Slider::axis);
}

void ListFields(Of<Sine>, auto&& field) {
  field("translation", &Sine::translation);
  field("rotation", &Sine::rotation);
  field("frequency", &Sine::frequency);
}

void ListFields(Of<Keyframe>, auto&& field) {
  field("time", &Keyframe::time);
  field(
      "translation", [](auto& key) -> auto& { return key.pose.translation; });
  field(
      "rotation", [](auto& key) -> auto& { return key.pose.rotation; });
}

void ListFields(Of<Load>, auto&& field) {
  field("at", &Load::at);
  field("force", &Load::force);
  field("torque", &Load::torque);
  field("from", &Load::from);
  field("until", &Load::until);
}

void ListFields(Of<Obstacle>, auto&& field) {
  field(OneOf{"plane", "stairs", "box", "sphere", "cylinder"}, &Obstacle::shape);
  field("friction", &Obstacle::friction);
  field("keyframes", &Obstacle::keyframes);
}

void ListFields(Of<Plane>, auto&& field) {
  field("point", &Plane::point);
  field("normal", &Plane::normal);
}

void ListFields(Of<Stairs>, auto&& field) {
  field("edge", &Stairs::edge);
  field("forward", &Stairs::forward);
  field("up", &Stairs::up);
  field("rise", &Stairs::rise);
  field("run", &Stairs::run);
  field("steps", &Stairs::steps);
}

void ListFields(Of<Box>, auto&& field) {
  field("centre", &Box::centre);
  field("size", &Box::size);
  field("rotation", &Box::rotation);
}

void ListFields(Of<Sphere>, auto&& field) {
  field("centre", &Sphere::centre);
  field("radius", &Sphere::radius);
}

void ListFields(Of<Cylinder>, auto&& field) {
  field("centre", &Cylinder::centre);
  field("axis", &Cylinder::axis);
  field("radius", &Cylinder::radius);
  field("length", &Cylinder::length);
  field("bore", &Cylinder::bore);
}

void ListFields(Of<Ring>, auto&& field) {
  field("position", &Ring::position);
  field("quaternion", &Ring::quaternion);
  field("velocity", &Ring::velocity);
  field("angular_velocity", &Ring::angular_velocity);
}

void ListFields(Of<Start>, auto&& field) {
  field("span", &Start::span);
  field("equilibrium", &Start::equilibrium);
  field("velocity", &Start::velocity);
  field("rings", &Start::rings);
  field("nodes", &Start::nodes);
  field("node_velocities", &Start::node_velocities);
}

void ListFields(Of<BarrierOptions>, auto&& field) {
  field("stiffness", &BarrierOptions::stiffness);
  field("activation_distance", &BarrierOptions::activation_distance);
  field("wall", &BarrierOptions::wall);
}

void ListFields(Of<DerOptions>, auto&& field) {
  field("nodes_per_cycle", &DerOptions::nodes_per_cycle);
  field("time_step", &DerOptions::time_step);
  field("integrator", &DerOptions::integrator);
  field("tolerance", &DerOptions::tolerance);
}

void ListFields(Of<EsnnOptions>, auto&& field) {
  field("time_step", &EsnnOptions::time_step);
  field("integrator", &EsnnOptions::integrator);
  field("tolerance", &EsnnOptions::tolerance);
}

void ListFields(Of<Line>, auto&& field) {
  field("from", &Line::from);
  field("to", &Line::to);
  field("edges", &Line::edges);
}

void ListFields(Of<TipOver>, auto&& field) {
  field("reach", &TipOver::reach);
  field("drop", &TipOver::drop);
  field("duration", &TipOver::duration);
}

// What a walk needs to tell the kinds of member apart.
template <typename T, template <typename...> class Template>
inline constexpr bool kIs = false;
template <typename... Arguments, template <typename...> class Template>
inline constexpr bool kIs<Template<Arguments...>, Template> = true;

template <typename T>
inline constexpr bool kIsNumbers = false;
template <size_t kSize>
inline constexpr bool kIsNumbers<std::array<double, kSize>> = true;

}  // namespace slinky::fields

#endif  // SLINKY_CORE_SCENARIO_FIELDS_H_
