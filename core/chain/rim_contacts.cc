#include "core/chain/rim_contacts.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/chain/barrier_tangent.h"
#include "core/chain/coulomb.h"
#include "core/chain/ring_barrier.h"
#include "core/chain/ring_frames.h"

namespace slinky::chain {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector2d;
using Eigen::Vector3d;

// The two sides of the rim. Along a unit vector n, their gaps are g - n·wedge and g + n·wedge.
constexpr std::array<double, 2> kSides = {-1, 1};

// What one step leaves to the next.
struct Memory {
  double bond = 0;
  std::array<BarrierTangent, 2> tangents;
  std::array<double, 2> direction = {1, 0};  // n.
  Vector3d force = Vector3d::Zero();
  Coulomb::Memory friction;
};

struct Bond {
  bool active() const { return tangents[0].active() || tangents[1].active(); }

  ContactRows normal;
  ContactRows sliding;
  bool included = false;
  bool has_sliding = false;

  std::array<BarrierTangent, 2> tangents;
  Vector2d direction;
  Coulomb friction;
  double mobility = 0;  // Of one side's gap, in m/N.
  // The start's halfway frame, and half the way between the centres.
  Matrix3d axes;
  Vector3d arm;
  // The gap and wedge without contact, and with the last iterate's `force`.
  Vector3d free;
  Vector3d predicted;
  Vector3d force;
  Vector3d free_slip;
};

class RimContacts final : public ContactSet {
 public:
  RimContacts(const Model<Rings>& model, StepRings* rings)
      : law_(model),
        barrier_(law_.rim().half),
        friction_(model.friction),
        stick_stiffness_(model.barrier.stiffness),
        rings_(*rings),
        bonds_(model.bodies()),
        start_gaps_(model.bodies()),
        free_gaps_(model.bodies()),
        end_gaps_(model.bodies()) {}

  void Begin(const Trial<Rings>& free, const TermHistory& history) override {
    for (const size_t b : included_) bonds_[b].included = false;
    included_.clear();
    solved_ = false;
    lead_ = rings_.step().lead;
    if (lead_ > 1) Measure(rings_.step().start_bonds, &start_gaps_);
    least_gap_ = Measure(free.bonds, &free_gaps_);
    ForEachEntry<Memory>(history, [&](const Memory& memory) {
      if (memory.bond >= 1 && memory.bond < static_cast<double>(bonds_.size())) Include(memory);
    });
    if (least_gap_ >= (1 - kGapTolerance) * barrier_.reach) return;
    for (size_t b = 1; b < bonds_.size(); ++b) {
      if (bonds_[b].included || free_gaps_.values[RimGaps::kLeast][b] >= barrier_.reach) continue;
      Bond& bond = Include({.bond = static_cast<double>(b)});
      UpdateNormal(false, &bond);
    }
  }

  void Linearize(std::vector<ContactRows*>* rows) override {
    for (const size_t b : included_) {
      Bond& bond = bonds_[b];
      rows->push_back(&bond.normal);
      bond.normal.active = bond.active();
      if (bond.normal.active) LinearizeNormal(&bond);
      if (!bond.has_sliding) continue;
      rows->push_back(&bond.sliding);
      bond.sliding.active = bond.normal.active && bond.friction.active();
      if (bond.sliding.active) bond.friction.Linearize(bond.free_slip, 0, &bond.sliding);
    }
  }

  bool Update(int iteration) override {
    RingSystem& system = rings_.system();
    const size_t step = rings_.step().start.record.steps;
    solved_ = true;
    bool converged = true;
    for (size_t b = 1; b < bonds_.size(); ++b) {
      Bond& bond = bonds_[b];
      if (!bond.included) {
        if (!system.moves(b - 1) && !system.moves(b)) continue;
        system.Measure(&Include({.bond = static_cast<double>(b)}).normal);
      }
      for (int k = 0; k < 3; ++k) bond.predicted[k] = bond.free[k] + lead_ * bond.normal.motion[k];
      bond.force = ForceOf(bond.normal);
      converged &= UpdateNormal(iteration == 1 && (b + step) % kStepsPerRefresh == 0, &bond);
      if (friction_ > 0) converged &= UpdateFriction(iteration, &bond);
    }
    return converged;
  }

  // Gaps are not quite linear in the poses. What the prediction missed is added to the free gaps.
  Verdict Verify(Trial<Rings>* end) override {
    if (solved_) least_gap_ = Measure(end->bonds, &end_gaps_);
    end->min_gap = std::min(end->min_gap, least_gap_);
    if (!solved_) return Verdict::kConverged;
    bool converged = least_gap_ > 0;
    for (const size_t b : included_) {
      Bond& bond = bonds_[b];
      const Vector3d miss = LedGaps(end_gaps_, b) - bond.predicted;
      bond.free += miss;
      const Vector3d gaps = bond.predicted + miss;
      const double least = gaps[0] - gaps.tail<2>().norm();
      if (!bond.active()) {
        const double slack = std::max(rings_.slack(), kGapTolerance * barrier_.reach);
        converged &= least >= std::max(barrier_.reach - slack, barrier_.reach / 2);
        continue;
      }
      for (int side = 0; side < 2; ++side) {
        if (!bond.tangents[side].active()) continue;
        const double error = miss[0] + kSides[side] * bond.direction.dot(miss.tail<2>());
        converged &= std::abs(error) <= std::min(rings_.slack(), bond.tangents[side].gap / 2);
      }
    }
    return converged ? Verdict::kConverged : Verdict::kIterate;
  }

  void Finish(Trial<Rings>* end, TermHistory* history) override {
    history->clear();
    if (included_.empty()) return;
    const double share = rings_.step().gain / rings_.step().duration;
    for (size_t b = 1; b < bonds_.size(); ++b) {
      const Bond& bond = bonds_[b];
      if (!bond.included) continue;
      if (bond.has_sliding && bond.sliding.active) {
        end->friction_loss -= share * bond.friction.force().dot(rings_.MeanMotion(bond.sliding));
      }
      if (!bond.active()) continue;
      AppendEntry(Memory{.bond = static_cast<double>(b),
                         .tangents = bond.tangents,
                         .direction = {bond.direction[0], bond.direction[1]},
                         .force = bond.force,
                         .friction = bond.has_sliding ? bond.friction.memory() : Coulomb::Memory{}},
                  history);
    }
  }

 private:
  double Measure(const RingBonds& bonds, RimGaps* gaps) const {
    return gaps->Measure(bonds, law_.rim().radius, barrier_.wall, law_.wall_by_twist());
  }

  // A bond's gap and wedge as the barrier sees them.
  Vector3d LedGaps(const RimGaps& gaps, size_t b) const {
    Vector3d now = VectorAt(gaps.values, 0, b);
    if (lead_ == 1) return now;
    const Vector3d start = VectorAt(start_gaps_.values, 0, b);
    const double wedge = start.tail<2>().norm();
    const double near = std::min(start[0] - wedge, barrier_.reach);
    const double far = std::min(start[0] + wedge, barrier_.reach);
    Vector3d from = wedge > 0 ? Vector3d(start * ((far - near) / (2 * wedge))) : Vector3d::Zero();
    from[0] = (near + far) / 2;
    return now + (lead_ - 1) * (now - from);
  }

  // Sets a row to a force and a torque that act between the rings, halfway from one to the other.
  static void SetWrench(const Bond& bond, const Vector3d& force, const Vector3d& torque, int row,
                        ContactRows* rows) {
    const Vector3d moment = bond.arm.cross(force);
    SetRow(-force, -torque - moment, &rows->on_first[row]);
    SetRow(force, torque - moment, &rows->on_second[row]);
  }

  Bond& Include(const Memory& memory) {
    const auto b = static_cast<size_t>(memory.bond);
    const RingBonds& start = rings_.step().start_bonds;
    Bond& bond = bonds_[b];
    included_.push_back(b);
    bond.included = true;
    bond.tangents = memory.tangents;
    bond.direction = {memory.direction[0], memory.direction[1]};
    bond.mobility = rings_[b - 1].mobility + rings_[b].mobility;
    bond.axes = QuaternionAt(start.middle, b).toRotationMatrix();
    bond.arm = bond.axes * VectorAt(start.strain, 0, b) / 2;
    bond.predicted = bond.free = LedGaps(free_gaps_, b);
    bond.force = memory.force;

    ContactRows& rows = bond.normal;
    rows.first = bond.sliding.first = static_cast<int>(b - 1);
    rows.second = bond.sliding.second = static_cast<int>(b);
    rows.active = false;
    // R cos(θ / 2), from tan(θ / 4).
    const double squared = VectorAt(start.rodrigues, 0, b).squaredNorm();
    const double lever = law_.rim().radius * (1 - squared) / (1 + squared);
    SetWrench(bond, bond.axes.col(0), -law_.wall_by_twist() * bond.axes.col(0), 0, &rows);
    for (int k = 1; k < 3; ++k) {
      SetRow(Vector3d::Zero(), -lever * bond.axes.col(k), &rows.on_first[k]);
      SetRow(Vector3d::Zero(), lever * bond.axes.col(k), &rows.on_second[k]);
    }
    bond.has_sliding = false;
    if (friction_ > 0 && bond.force[0] > 0) BeginFriction(memory.friction, &bond);
    return bond;
  }

  // Requires a positive normal force, whose centre of pressure then serves for the whole step.
  void BeginFriction(const Coulomb::Memory& memory, Bond* bond) {
    const double radius = law_.rim().radius;
    Vector2d centre = Vector2d(-bond->force[2], bond->force[1]) / bond->force[0];
    const double squared = centre.squaredNorm();
    if (squared > 1) centre /= std::sqrt(squared);
    const Vector3d x = bond->axes.col(0);
    SetWrench(*bond, bond->axes.col(1), -radius * centre[1] * x, 0, &bond->sliding);
    SetWrench(*bond, bond->axes.col(2), radius * centre[0] * x, 1, &bond->sliding);
    SetWrench(*bond, Vector3d::Zero(), radius * std::sqrt(std::max(0.0, 1 - squared)) * x, 2,
              &bond->sliding);
    bond->sliding.active = false;
    bond->free_slip = rings_.FreeMotion(bond->sliding);
    bond->friction.Begin(memory, friction_ * bond->force[0], stick_stiffness_);
    bond->has_sliding = true;
  }

  // The two sides are springs along (1, ∓n). A wedge across n turns the moment with it.
  void LinearizeNormal(Bond* bond) const {
    const double ny = bond->direction[0], nz = bond->direction[1];
    const auto along = [&](const Vector3d& v) { return ny * v[1] + nz * v[2]; };
    std::array<double, 2> gaps{}, springs{}, forces{};
    for (int side = 0; side < 2; ++side) {
      const BarrierTangent& tangent = bond->tangents[side];
      if (!tangent.active()) {
        gaps[side] =
            std::max(bond->predicted[0] + kSides[side] * along(bond->predicted), barrier_.reach);
        continue;
      }
      gaps[side] = tangent.gap;
      springs[side] = 1 / tangent.compliance;
      const double free = bond->free[0] + kSides[side] * along(bond->free);
      forces[side] = tangent.force - springs[side] * (free - tangent.gap);
    }
    const double sum = springs[0] + springs[1], difference = springs[1] - springs[0];
    const double spread = gaps[1] - gaps[0];
    const double turning = std::abs(spread) > kGapTolerance * gaps[0]
                               ? 2 * (bond->tangents[0].force - bond->tangents[1].force) / spread
                               : sum;
    const double moment = forces[1] - forces[0];
    const double across = turning * (ny * bond->free[2] - nz * bond->free[1]);
    const double skew = (sum - turning) * ny * nz;
    bond->normal.offset = {forces[0] + forces[1], moment * ny + across * nz,
                           moment * nz - across * ny};
    bond->normal.stiffness = {{{sum, difference * ny, difference * nz},
                               {difference * ny, sum * ny * ny + turning * nz * nz, skew},
                               {difference * nz, skew, sum * nz * nz + turning * ny * ny}}};
    for (auto& row : bond->normal.stiffness) {
      for (double& entry : row) entry *= lead_;
    }
  }

  bool UpdateNormal(bool refresh, Bond* bond) const {
    const Vector3d &gaps = bond->predicted, &forces = bond->force;
    // At the solution the moment opposes the wedge. This is the wedge as it would be if the moment
    // let go, so it takes the direction from whichever of the two shows it more clearly.
    const double y = gaps[1] - lead_ * bond->mobility * forces[1];
    const double z = gaps[2] - lead_ * bond->mobility * forces[2];
    const double size = std::sqrt(y * y + z * z);
    const double ny = size > 0 ? y / size : bond->direction[0],
                 nz = size > 0 ? z / size : bond->direction[1];
    bond->direction = {ny, nz};
    bool converged = true;
    for (int side = 0; side < 2; ++side) {
      const double gap = gaps[0] + kSides[side] * (ny * gaps[1] + nz * gaps[2]);
      const double force = (forces[0] + kSides[side] * (ny * forces[1] + nz * forces[2])) / 2;
      // A contact has no tangent within kGapTolerance of the reach, so it cannot meet more closely.
      const bool pressed = bond->tangents[side].active() && force > 0;
      const double tolerance = pressed ? rings_.tolerance() : kRingGapTolerance;
      converged &= bond->tangents[side].Update(
          barrier_, {gap, force, lead_ * bond->mobility, tolerance, rings_.slack(), refresh});
    }
    return converged;
  }

  bool UpdateFriction(int iteration, Bond* bond) {
    const double pressed = bond->active() ? std::max(0.0, bond->force[0]) : 0;
    if (!bond->has_sliding) {
      if (pressed == 0) return true;
      BeginFriction({}, bond);
      rings_.system().Measure(&bond->sliding);
    }
    return bond->friction.Update({.slip = bond->free_slip + MotionOf(bond->sliding),
                                  .force = ForceOf(bond->sliding),
                                  .limit = friction_ * pressed,
                                  .mobility = bond->mobility,
                                  .negligible = rings_.slip_slack(),
                                  .applied = bond->sliding.active,
                                  .number = iteration});
  }

  const RingBarrier law_;
  const Barrier barrier_;
  const double friction_;
  const double stick_stiffness_;
  StepRings& rings_;

  std::vector<Bond> bonds_;
  // The bonds that are in contact or have a ring that moves. No other gap can change.
  std::vector<size_t> included_;
  double lead_ = 1;
  RimGaps start_gaps_;
  RimGaps free_gaps_;
  RimGaps end_gaps_;
  double least_gap_ = 0;
  bool solved_ = false;
};

}  // namespace

std::unique_ptr<ContactSet> MakeRimContacts(const Model<Rings>& model, StepRings* rings) {
  return std::make_unique<RimContacts>(model, rings);
}

}  // namespace slinky::chain
