// A scenario as plain structs, in SI units. proto/slinky/v1/scenario.proto documents each field.
#ifndef SLINKY_CORE_SCENARIO_SCENARIO_H_
#define SLINKY_CORE_SCENARIO_SCENARIO_H_

#include <array>
#include <optional>
#include <variant>
#include <vector>

namespace slinky {

using Vec3 = std::array<double, 3>;
// w, x, y, z.
using Quaternion = std::array<double, 4>;

// The field `slinky`.
struct Helix {
  int cycles = 0;  // With `turns`, those rounded up.
  double radius = 0;
  std::optional<double> pitch;
  double pretension = 0;
  std::optional<double> turns;  // Given only if they are not whole.
  Vec3 origin{};
  Vec3 axis{1, 0, 0};
  bool left_handed = false;

  double turn_count() const { return turns.value_or(cycles); }
};

// The field `rod`.
struct Polyline {
  std::vector<Vec3> points;
  std::optional<Vec3> width_direction;
  bool closed = false;
};

enum class Shape { kRectangle, kCircle, kTube };
enum class TorsionConstant { kSaintVenant, kPolar };

struct Section {
  Shape shape = Shape::kRectangle;
  // For a circle or a tube, both are its outer diameter.
  double width = 0;
  double thickness = 0;
  TorsionConstant torsion_constant = TorsionConstant::kSaintVenant;
  double wall = 0;  // Of a tube.

  bool round() const { return shape != Shape::kRectangle; }
};

struct Material {
  double youngs_modulus = 0;
  double poisson_ratio = 0.3;
  double density = 0;
};

// A clamp's or an obstacle's place relative to its start. `rotation` is a rotation vector about its
// pivot.
struct Pose {
  Vec3 translation{};
  Vec3 rotation{};
};

struct Keyframe {
  double time = 0;
  Pose pose;
};

struct Sine {
  Vec3 translation{};
  Vec3 rotation{};
  double frequency = 0;
};

// The fields `clamp`, `pin` and `slider` of an end.
enum class Support { kFixed, kPin, kSlider };

struct Clamp {
  std::optional<double> release_at;
  std::vector<Keyframe> keyframes;
  Support support = Support::kFixed;
  Vec3 axis{};  // Of a slider.
  std::optional<Sine> sine;
};

struct End {
  std::optional<Clamp> clamp;  // Absent: free.
  double mass = 0;
};

// Indices into Scenario::ends.
inline constexpr int kFirstEnd = 0;
inline constexpr int kLastEnd = 1;

struct Load {
  double at = 1;
  Vec3 force{};
  Vec3 torque{};
  double from = 0;
  std::optional<double> until;
};

// Here as elsewhere in a scenario, a direction need not have unit length.
struct Plane {
  Vec3 point{};
  Vec3 normal{0, 1, 0};
};

struct Stairs {
  Vec3 edge{};
  Vec3 forward{1, 0, 0};
  Vec3 up{0, 1, 0};
  double rise = 0;
  double run = 0;
  int steps = 0;
};

struct Box {
  Vec3 centre{};
  Vec3 size{};
  Vec3 rotation{};
};

struct Sphere {
  Vec3 centre{};
  double radius = 0;
};

struct Cylinder {
  Vec3 centre{};
  Vec3 axis{1, 0, 0};
  double radius = 0;
  std::optional<double> length;
  bool bore = false;
};

struct Obstacle {
  std::variant<Plane, Stairs, Box, Sphere, Cylinder> shape;
  double friction = 0;
  std::vector<Keyframe> keyframes;
};

// One turn of a Slinky as a rigid body, in the world's axes. In its own axes the wire at turn
// coordinate s lies towards (0, cos 2πs, ±sin 2πs), with the minus for a left-handed coil.
struct Ring {
  Vec3 position{};
  Quaternion quaternion{1, 0, 0, 0};
  Vec3 velocity{};
  Vec3 angular_velocity{};

  bool operator==(const Ring&) const = default;
};

struct Start {
  std::optional<double> span;
  bool equilibrium = false;
  Vec3 velocity{};
  std::vector<Ring> rings;
  std::vector<Vec3> nodes;
  std::vector<Vec3> node_velocities;  // Empty: at rest.

  bool is_given() const { return !rings.empty() || !nodes.empty(); }
};

struct BarrierOptions {
  std::optional<double> stiffness;
  std::optional<double> activation_distance;
  std::optional<double> wall;
};

enum class DerIntegrator { kBdf2, kImplicitEuler };

struct DerOptions {
  int nodes_per_cycle = 16;
  std::optional<double> time_step;
  DerIntegrator integrator = DerIntegrator::kBdf2;
  std::optional<double> tolerance;
};

enum class EsnnIntegrator { kVerlet, kDormandPrince };

struct EsnnOptions {
  std::optional<double> time_step;
  EsnnIntegrator integrator = EsnnIntegrator::kVerlet;
  double tolerance = 1e-6;
};

struct Scenario {
  std::variant<Helix, Polyline> body;
  Section section;
  Material material;
  Vec3 gravity{0, -9.8, 0};
  std::array<End, 2> ends;
  Start start;
  bool contact = true;
  BarrierOptions barrier;
  double damping = 0;
  std::vector<Load> loads;
  double duration = 0;
  double frame_interval = 0.01;
  DerOptions der;
  EsnnOptions esnn;
  std::vector<Obstacle> obstacles;
  double friction = 0;

  // Null if the body is of the other kind.
  const Helix* helix() const { return std::get_if<Helix>(&body); }
  Helix* helix() { return std::get_if<Helix>(&body); }
  const Polyline* polyline() const { return std::get_if<Polyline>(&body); }
};

}  // namespace slinky

#endif  // SLINKY_CORE_SCENARIO_SCENARIO_H_
