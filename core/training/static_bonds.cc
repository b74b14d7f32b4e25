#include "core/training/static_bonds.h"

#include <Eigen/Geometry>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/chain/ring_bonds.h"
#include "core/esnn/ring_fit.h"
#include "core/rod/der_engine.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"

namespace slinky::training {
namespace {

using Eigen::Vector3d;
using esnn::BondKind;
using esnn::kUniversalStrains;
using esnn::kUniversalWires;
using Vector6 = Eigen::Vector<double, 6>;

// The networks are free of size and material, so any will do.
constexpr double kRadius = 0.05;
constexpr Material kSteel = {.youngs_modulus = 2e11, .density = 8000};
// So thin a wire stretches by under a thousandth of what its coil gives way.
constexpr double kThickness = kRadius / 50;
// DER's own choice for a short coil, where the ends matter most.
constexpr int kNodesPerCycle = 32;

// DER polls its stop check once in each Newton iteration. A stable equilibrium takes some tens, and
// a load that needs this many is at the coil's limit.
constexpr int kMostIterations = 300;

// A ring is an average over two turns. So a bond between unloaded rings of unclamped wire is two
// bonds or more from a loaded turn, and one from a clamp. These lengths leave two such bonds.
constexpr int kCantileverTurns = 6;
constexpr int kBridgeTurns = 9;

double Between(Random& random, double low, double high) {
  return std::lerp(low, high, random.Uniform());
}

// From 0 to 1, and mostly small, as strains are in use.
double Share(Random& random) { return std::pow(random.Uniform(), 2); }
double SignedShare(Random& random) { return (random.Below(2) == 0 ? 1 : -1) * Share(random); }

// `along` the axis, and `across` it in a random direction.
Vec3 Aimed(Random& random, double along, double across) {
  const double angle = 2 * std::numbers::pi * random.Uniform();
  return {along, across * std::cos(angle), across * std::sin(angle)};
}

// A weightless coil, clamped at its first end. Draws reach a little past kUniversalWires, so that
// its edges are not extrapolated. Round wire, tall wire and closed coils get shares of their
// own.
Scenario RandomCoil(Random& random) {
  constexpr double kMargin = 1.1;
  const WireRange& wires = kUniversalWires;
  Scenario scenario = {.section = {.width = kThickness, .thickness = kThickness},
                       .material = kSteel,
                       .gravity = {},
                       .start = {.equilibrium = true},
                       .contact = false,
                       .der = {.nodes_per_cycle = kNodesPerCycle}};
  if (const int kind = random.Below(8); kind == 0) {
    scenario.section.shape = Shape::kCircle;
  } else {
    scenario.section.width *=
        Between(random, wires.aspect.low / kMargin, wires.aspect.high * kMargin);
    if (kind == 2)
      scenario.section.width = kThickness * Between(random, wires.aspect.low / kMargin, 1);
    if (kind == 1) scenario.section.torsion_constant = TorsionConstant::kPolar;
  }
  scenario.material.poisson_ratio =
      Between(random, wires.poisson_ratio.low / kMargin, wires.poisson_ratio.high);
  const double pitch =
      random.Below(4) == 0 ? 0 : Between(random, 0, wires.pitch.high * kMargin) * kRadius;
  scenario.body = Helix{.radius = kRadius, .pitch = std::max(pitch, kThickness)};
  scenario.ends[kFirstEnd].clamp.emplace();
  return scenario;
}

// A load under which the closed form would take random strains within kUniversalStrains, in a coil
// that is opened by `opening` (m a turn) and has `turns` between the load and a clamp.
Load RandomLoad(Random& random, const Scenario& scenario, double opening, double turns) {
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  const double in_plane = esnn::Coil::Of(scenario).in_plane;
  const double bending = kUniversalStrains.max_bend * turn.bending_stiffness;
  // A sideways force bends the coil over this length. Tension confines that to about one radius.
  const double lever =
      turns * std::abs(turn.pitch + opening) / (1 + turns * std::max(opening, 0.0) / kRadius);
  // The lever shortens as the coil gives way, and a coil bends most beside its clamp. So the force
  // aims at this many times the greatest bend.
  constexpr double kOvershoot = 3;
  const double shearing =
      std::min(kOvershoot * bending / lever,
               kUniversalStrains.max_shear * kRadius / std::sqrt(in_plane) * turn.shear_stiffness);
  const double twisting =
      kUniversalStrains.max_twist * std::sqrt(in_plane) * turn.axial_stiffness * kRadius * kRadius;
  // A torque of fixed direction has no potential, and often no equilibrium, so many loads have
  // none.
  const double twist = random.Below(3) == 0 ? 0 : Between(random, -1, 1) * random.Uniform();
  const double bend = random.Below(2) == 0 ? 0 : Share(random);
  return {.force = Aimed(random, 0, Share(random) * shearing),
          .torque = Aimed(random, twist * twisting, bend * bending)};
}

// By how much a turn opens, in m. A quarter of the coils are compressed, at most until they close.
double RandomOpening(Random& random, const Scenario& scenario) {
  if (random.Below(4) == 0) return -random.Uniform() * *scenario.helix()->pitch;
  // A third of the others go up to the greatest stretch. The rest stay within half of it, as toys
  // do.
  return Share(random) * kUniversalStrains.max_stretch * kRadius / (random.Below(3) == 0 ? 1 : 2);
}

// Loaded at its free end, it can unwind as it opens.
Scenario RandomCantilever(Random& random) {
  Scenario scenario = RandomCoil(random);
  scenario.helix()->cycles = kCantileverTurns;
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  // Half of Euler's load keeps it from falling over.
  const double buckling = std::pow(std::numbers::pi / (2 * kCantileverTurns), 2) *
                          turn.bending_stiffness / turn.pitch / turn.axial_stiffness;
  const double opening = std::max(RandomOpening(random, scenario), -buckling / 2);
  Load& load =
      scenario.loads.emplace_back(RandomLoad(random, scenario, opening, kCantileverTurns - 1));
  load.force[0] = opening * turn.axial_stiffness;
  return scenario;
}

// Held at both ends and loaded in the middle, it cannot unwind, and it bears compression.
Scenario RandomBridge(Random& random) {
  // The load opens one half and closes the other by up to this, in radii a turn. That takes closed
  // coils through themselves, as happens without contact.
  constexpr double kUnevenness = 0.4;
  Scenario scenario = RandomCoil(random);
  scenario.helix()->cycles = kBridgeTurns;
  scenario.ends[kLastEnd].clamp.emplace();
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  const double opening = RandomOpening(random, scenario);
  scenario.start.span = (kBridgeTurns - 1) * (turn.pitch + opening);
  // Each half is like two cantilevers of a quarter, and the two halves share the load.
  Load& load =
      scenario.loads.emplace_back(RandomLoad(random, scenario, opening, kBridgeTurns / 4.0));
  load.at = 0.5;
  load.force[0] = SignedShare(random) * kUnevenness * kRadius * turn.axial_stiffness;
  for (double& component : load.force) component *= 2;
  for (double& component : load.torque) component *= 2;
  return scenario;
}

// What the coil beyond a point exerts on the part before it: a force, and a torque about the point.
// No load may lie between the point and the given end's clamp.
Vector6 WrenchAt(const Frame& frame, const Vector3d& point, int clamp) {
  const Ring& held = clamp == kFirstEnd ? frame.rings.front() : frame.rings.back();
  const Vector3d force(frame.reactions[clamp]->force.data());
  const Vector3d arm = Vector3d(held.position.data()) - point;
  Vector6 wrench;
  wrench << force, Vector3d(frame.reactions[clamp]->torque.data()) + arm.cross(force);
  return clamp == kFirstEnd ? -wrench : wrench;
}

// A frame's ring is fitted to the wire's places. Under load it is tilted and shifted a little from
// the mean of the wire's cross-sections, at right angles to the load. That does no work, so no
// energy can account for it. Integrating a flat turn's bending and torsion gives both parts, which
// are taken out here.
void PlaceRing(const Scenario& scenario, const Frame& frame, int ring, int clamp, size_t row,
               chain::RingPoses* poses) {
  const auto& [w, x, y, z] = frame.rings[ring].quaternion;
  Eigen::Quaterniond turn(w, x, y, z);
  Vector3d centre(frame.rings[ring].position.data());
  if (ring > 0 && ring + 1 < std::ssize(frame.rings)) {
    const WireProperties wire = WireOf(scenario.section, scenario.material);
    const Vector6 wrench = WrenchAt(frame, centre, clamp);
    const Vector3d axis = turn * Vector3d::UnitX();
    const Vector3d tilt = kRadius / 4 * (3 / wire.twisting + 1 / wire.bending_in_thickness) *
                          axis.cross(wrench.tail<3>());
    turn = Eigen::AngleAxisd(tilt.norm(), tilt.normalized()) * turn;
    centre += std::pow(kRadius, 3) / (2 * wire.bending_in_width) * axis.cross(wrench.head<3>());
  }
  const double pose[] = {centre.x(), centre.y(), centre.z(), turn.w(),
                         turn.x(),   turn.y(),   turn.z()};
  for (int k = 0; k < 7; ++k) (*poses)[k][row] = pose[k];
}

// The bond that joins `ring` to the next, with no load between it and the given end's clamp.
StaticBond BondOf(const Scenario& scenario, const Frame& frame, BondKind kind, int ring,
                  int clamp) {
  chain::RingPoses poses(2);
  for (int i = 0; i < 2; ++i) PlaceRing(scenario, frame, ring + i, clamp, i, &poses);
  chain::RingBonds bonds(2);
  MeasureStrains(poses, &bonds);

  // As the right ring moves, the wrench on it works at the rate stresses · strain rates.
  const Vector6 wrench = WrenchAt(frame, {poses[0][1], poses[1][1], poses[2][1]}, clamp);
  Eigen::Matrix<double, 6, 6> rates_by_motion;
  for (int motion = 0; motion < 6; ++motion) {
    chain::Sixes motions(2), rates(3);
    motions[motion][1] = 1;
    StrainRates(bonds, motions, &rates);
    for (int k = 0; k < 6; ++k) rates_by_motion(motion, k) = rates[k][1];
  }
  const Vector6 stresses = rates_by_motion.partialPivLu().solve(wrench);

  const esnn::RingUnits units = esnn::RingUnits::Of(scenario);
  const int turns = scenario.helix()->cycles;
  const double grip_pitch =
      scenario.start.span ? *scenario.start.span / (turns - 1) : *scenario.helix()->pitch;
  StaticBond bond = {kind, esnn::Coil::Of(scenario), grip_pitch / kRadius};
  for (int k = 0; k < 6; ++k) {
    const double scale = units.scale[k] * (ring == turns - 2 ? esnn::kReversal[k] : 1);
    bond.strains[k] = (bonds.strain[k][1] - units.origin[k]) * scale;
    bond.stresses[k] = stresses[k] / (units.energy * scale);
  }
  return bond;
}

// A few coils fold over. No smooth law fits their bonds, and trying costs accuracy where it
// matters.
bool IsFarOutOfRange(const StaticBond& bond) {
  constexpr double kMargin = 1.3;
  const auto [stretch, shear_y, shear_z, twist, bend_y, bend_z] = bond.strains;
  return std::hypot(bend_y, bend_z) > kMargin * kUniversalStrains.max_bend ||
         std::hypot(shear_y, shear_z) > 2 * kUniversalStrains.max_shear ||
         std::abs(twist) > 2 * kUniversalStrains.max_twist;
}

}  // namespace

absl::StatusOr<std::vector<StaticBond>> SolveRandomCoil(Random& random) {
  const bool bridge = random.Below(2) == 0;
  const Scenario scenario = bridge ? RandomBridge(random) : RandomCantilever(random);
  SLINKY_ASSIGN_OR_RETURN(const std::unique_ptr<Engine> engine, CreateDerEngine(scenario));
  int iterations = 0;
  SLINKY_RETURN_IF_ERROR(engine->Start([&] { return ++iterations > kMostIterations; }));
  Frame frame;
  engine->Observe({}, &frame);
  const int last = scenario.helix()->cycles - 2;
  std::vector bonds = {BondOf(scenario, frame, BondKind::kClamped, 0, kFirstEnd),
                       BondOf(scenario, frame, BondKind::kInner, 1, kFirstEnd),
                       bridge ? BondOf(scenario, frame, BondKind::kInner, last - 1, kLastEnd)
                              : BondOf(scenario, frame, BondKind::kInner, 2, kFirstEnd),
                       bridge ? BondOf(scenario, frame, BondKind::kClamped, last, kLastEnd)
                              : BondOf(scenario, frame, BondKind::kFree, last, kFirstEnd)};
  std::erase_if(bonds, IsFarOutOfRange);
  return bonds;
}

}  // namespace slinky::training
