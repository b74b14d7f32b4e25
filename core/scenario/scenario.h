// A scenario as plain structs, in SI units. proto/slinky/v1/scenario.proto documents each field.
#ifndef SLINKY_CORE_SCENARIO_SCENARIO_H_
#define SLINKY_CORE_SCENARIO_SCENARIO_H_

#include <array>
#include <optional>
#include <variant>
#include <vector>

namespace slinky {

using Vec3 = std::array<double, 3>;

// The field `slinky`.
struct Helix {
  int cycles = 0;
  double radius = 0;
  std::optional<double> pitch;
  double pretension = 0;
};

// The field `rod`.
struct Polyline {
  std::vector<Vec3> points;
  std::optional<Vec3> width_direction;
};

enum class Shape { kRectangle, kCircle };
enum class TorsionConstant { kSaintVenant, kPolar };

struct Section {
  Shape shape = Shape::kRectangle;
  // For a circle, both are its diameter.
  double width = 0;
  double thickness = 0;
  TorsionConstant torsion_constant = TorsionConstant::kSaintVenant;
};

struct Material {
  double youngs_modulus = 0;
  double poisson_ratio = 0.3;
  double density = 0;
};

// A clamp's place relative to its start. `rotation` is a rotation vector about its pivot.
struct Pose {
  Vec3 translation{};
  Vec3 rotation{};
};

struct Keyframe {
  double time = 0;
  Pose pose;
};

struct Clamp {
  std::optional<double> release_at;
  std::vector<Keyframe> keyframes;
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

struct Start {
  std::optional<double> span;
  bool equilibrium = false;
  Vec3 velocity{};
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

  // Null if the body is of the other kind.
  const Helix* helix() const { return std::get_if<Helix>(&body); }
  Helix* helix() { return std::get_if<Helix>(&body); }
  const Polyline* polyline() const { return std::get_if<Polyline>(&body); }
};

}  // namespace slinky

#endif  // SLINKY_CORE_SCENARIO_SCENARIO_H_
