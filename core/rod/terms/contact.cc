#include "core/rod/terms/contact.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/status_macros.h"

// The loops over all contacts are flattened, so that their small vectors stay in registers.
namespace slinky::rod {
namespace {

using Eigen::Vector2d;

// A history begins with the barrier's energy and the least gap.
enum Header { kEnergy, kLeastGap, kHeaderSize };

// A factorization serves until some contact's stiffness has changed by this share.
constexpr double kStaleStiffness = 0.3;
// The limit of friction follows the normal force until that has settled to this share. That is a
// fixed-point iteration, which need not converge, so it ends after so many rounds.
constexpr double kSettledForce = 0.01;
constexpr int kFrictionRounds = 12;
// A solve that ends on a long move knows its normal forces no better than to this share.
constexpr double kRoughForce = 0.25;

// The guess closes more gaps than the solution will. A rigid contact at each would wedge the wire,
// so in the first iteration a new one is at most so many times as stiff as the rod. That stops all
// but 3% of the approach.
constexpr double kFirstTouch = 30;

// At this share of the reach the barrier pushes firmly, and is still far from its pole.
constexpr double kFirmGap = 0.25;

// How stiffly the rod resists at one contact: by the inertia of two nodes, and by bending over 16
// edges as a clamped beam does. Only the iteration count depends on it, and that barely.
double RodStiffness(const RodModel& model, double inertia) {
  const int middle = model.nodes / 2;
  const double span = std::max(model.nodes_per_cycle, 16);
  return 2 * inertia * model.masses(0, middle) +
         100 * model.strain_stiffness(middle, 1) / std::pow(span * span * model.edge_length, 2);
}

// For how long a change of force is made to have acted before the step. That is half the last step,
// but no longer than this one. Otherwise a step that is cut again and again would take the
// same blow ever faster, and throw the wire about.
double Lead(const TimeStep& time) { return std::min(time.last_length / 2, time.length); }

// What a contact's force adds to the momentum in a step, and the force that BDF2 needs for that.
template <typename Force>
Force Impulse(const TimeStep& time, const Force& force, const Force& last_force) {
  return time.length * force + Lead(time) * (force - last_force);
}

template <typename Force>
Force Applied(const TimeStep& time, const Force& force, const Force& impulse,
              const Force& last_impulse) {
  if (time.length == 0) return force;
  return (impulse - time.carry * last_impulse) / time.span;
}

}  // namespace

ContactTerm::ContactTerm(const RodModel& model, const Barrier& barrier,
                         std::unique_ptr<ContactFinder> finder)
    : model_(model),
      barrier_(barrier),
      // By default a thousandth of the wire's thickness, which no one would take for slip.
      elastic_slip_(barrier.reach / 100),
      finder_(std::move(finder)),
      displacement_(ZeroDofs(model.nodes)) {}

void ContactTerm::Begin(const RodShape& start, const StepContext& context,
                        const TermHistory& history) {
  start_ = &start;
  context_ = &context;
  history_ = history;
  recalled_ = false;
  const TimeStep& time = context.time;
  gain_ = time.length > 0 ? (time.length + Lead(time)) / time.span : 1;
  rod_stiffness_ = RodStiffness(model_, context.inertia) / gain_;
  finder_->Begin(start, context);
}

void ContactTerm::Guess(const RodShape&) {
  contacts_.Load(history_.subspan(std::min<size_t>(kHeaderSize, history_.size())));
  for (Contact& contact : contacts_) {
    if (contact.rubbing)
      contact.rubbing->estimate.share = contact.rubbing->past.slip / elastic_slip_;
  }
  iteration_ = 0;
  moved_since_search_ = INFINITY;
  trial_move_ = 0;
}

absl::Status ContactTerm::Search(const RodShape& at) {
  points_.clear();
  SLINKY_RETURN_IF_ERROR(finder_->Find(at, &points_));
  contacts_.Continue(&points_);
  moved_since_search_ = 0;
  if (!contacts_.empty()) displacement_ = at.dofs - start_->dofs;
  for (Contact& contact : contacts_) {
    ContactPoint& point = contact.point;
    if (point.weight == 0) {
      point.point = At(at, point.pushed);
      point.gap = INFINITY;
    }
    contact.Linearize(at);
    BeginGap(at, &contact);
    if (point.friction == 0) continue;
    // With the anchor carried on as BDF2 carries the wire, friction opposes the velocity at the
    // step's end.
    Rubbing& rubbing = *contact.rubbing;
    rubbing.slip =
        contact.Across(displacement_) +
        rubbing.tangents.transpose() *
            (rubbing.past.slip - context_->time.carry * rubbing.past.dragged - point.obstacle_move);
  }
  return absl::OkStatus();
}

// Sets the gap at the step's start. For a new contact that is taken back along the normal, which
// makes it too small where the wire has slid onto a curve. But it cannot have changed by more than
// the two sides have moved against each other.
//
// In a tangle, a contact can turn out to have been closed from the start. Forcing it open
// within a step would throw the wire about. So it gets an allowance, which it gives back as it
// opens.
void ContactTerm::BeginGap(const RodShape& at, Contact* contact) const {
  ContactPoint& point = contact->point;
  contact->allowance = contact->past.allowance;
  contact->start_gap = contact->past.gap;
  if (contact->past.gap == 0) {
    const double opened =
        contact->Along(contact->row, displacement_) - point.normal.dot(point.obstacle_move);
    const double widest =
        std::max(point.gap - opened, std::min(point.gap + Travel(at, point), point.reach));
    if (context_->time.length > 0 && widest < 0) {
      contact->allowance = -widest + std::min(-widest, kFirmGap * point.reach);
    }
    contact->start_gap = std::max(widest + contact->allowance, 0.0);
  }
  point.gap += contact->allowance;
}

// How far the two sides have moved against each other during the step, at most.
double ContactTerm::Travel(const RodShape& at, const ContactPoint& point) const {
  const Eigen::Vector3d relative =
      At(displacement_, point.pushed) -
      (point.on_obstacle() ? point.obstacle_move : At(displacement_, point.other));
  const auto twisted = [&](WirePlace place) {
    return std::abs(displacement_(kTwistRow, place.edge)) * (point.point - At(at, place)).norm();
  };
  return relative.norm() + twisted(point.pushed) + (point.on_obstacle() ? 0 : twisted(point.other));
}

contact::NormalLaw ContactTerm::NormalLawOf(const Contact& contact) const {
  const double step = context_->time.length;
  return {.barrier = BarrierAt(contact.point),
          .start_gap = contact.start_gap,
          .rebound = step > 0 ? contact::kReboundSpeed * step : INFINITY};
}

void ContactTerm::ModelFriction(Contact* contact) const {
  Rubbing& rubbing = *contact->rubbing;
  if (contact->point.friction == 0) {
    rubbing.resistance.setZero();
    rubbing.stiffness.setZero();
    return;
  }
  const contact::FrictionLaw law{rubbing.estimate.limit, elastic_slip_};
  rubbing.resistance = law.Force(rubbing.slip);
  rubbing.stiffness =
      law.Stiffness(rubbing.slip, rubbing.tangents.transpose() * rubbing.estimate.share);
}

double ContactTerm::Evaluate(const RodShape& at) {
  Guess(at);
  if (!Search(at).ok()) return INFINITY;
  double friction = 0;
  for (Contact& contact : contacts_) {
    const bool pushes = contact.point.weight > 0 && contact.point.gap > 0;
    const auto value =
        pushes ? NormalLawOf(contact).At(contact.point.gap) : contact::NormalLaw::Value{};
    contact.force = value.force;
    contact.stiffness = value.stiffness;
    if (!contact.rubbing) continue;
    Rubbing& rubbing = *contact.rubbing;
    rubbing.estimate.limit = contact.point.friction * std::max(contact.past.force, 0.0);
    if (contact.point.friction > 0) {
      const double length = std::max(rubbing.slip.norm(), elastic_slip_);
      rubbing.estimate.share = rubbing.tangents * rubbing.slip / length;
      friction += contact::FrictionLaw{rubbing.estimate.limit, elastic_slip_}.Energy(rubbing.slip);
    }
    ModelFriction(&contact);
  }
  energy_ = BarrierEnergy();
  return LeastGap() > 0 ? energy_ + friction : INFINITY;
}

// Carries each contact's model along the move that was tried last.
void ContactTerm::TakeMove() {
  for (Contact& contact : contacts_) {
    contact.point.gap += contact.opening;
    contact.force -= contact.stiffness * contact.opening;
    contact.estimate.force = contact.force;
    if (contact.point.friction == 0) continue;
    Rubbing& rubbing = *contact.rubbing;
    rubbing.slip += rubbing.sliding;
    rubbing.resistance += rubbing.stiffness * rubbing.sliding;
    const double scale = std::max(rubbing.resistance.norm(), rubbing.estimate.limit);
    if (scale > 0) rubbing.estimate.share = rubbing.tangents * rubbing.resistance / scale;
  }
  moved_since_search_ += trial_move_;
}

[[gnu::flatten]] absl::StatusOr<Term::Expansion> ContactTerm::Expand(const RodShape& at) {
  if (iteration_++ > 0) TakeMove();
  if (moved_since_search_ > kSearchDistance * barrier_.reach) SLINKY_RETURN_IF_ERROR(Search(at));
  bool changed = false;
  for (Contact& contact : contacts_) {
    Contact::Estimate& estimate = contact.estimate;
    const double gap = contact.point.gap;
    contact.force = contact.stiffness = 0;
    double normal_force = 0;
    if (contact.point.weight > 0) {
      const auto tangent =
          NormalLawOf(contact).Meet(gap, estimate.force, rod_stiffness_, estimate.trial_gap);
      estimate.trial_gap = tangent.gap;
      normal_force = tangent.force;
      contact.stiffness = tangent.stiffness;
      if (iteration_ == 1 && contact.past.force <= 0 && context_->time.length > 0)
        contact.stiffness = std::min(contact.stiffness, kFirstTouch * rod_stiffness_);
      contact.force = normal_force - contact.stiffness * (gap - tangent.gap);
    }
    changed = changed || std::abs(contact.stiffness - estimate.stiffness) >
                             kStaleStiffness * (contact.stiffness + rod_stiffness_);
    if (!contact.rubbing) continue;
    Rubbing& rubbing = *contact.rubbing;
    // The guess's gaps are too rough for a normal force.
    const double limit = contact.point.friction *
                         (iteration_ == 1 ? std::max(contact.past.force, 0.0) : normal_force);
    if (iteration_ <= kFrictionRounds &&
        std::abs(limit - rubbing.estimate.limit) > kSettledForce / 5 * limit) {
      rubbing.estimate.limit = limit;
    }
    ModelFriction(&contact);
    changed = changed || (rubbing.stiffness - rubbing.estimate.stiffness).norm() >
                             kStaleStiffness * (rubbing.stiffness.norm() + rod_stiffness_);
  }
  return Expansion{0, changed};
}

void ContactTerm::KeepHessian() {
  for (Contact& contact : contacts_) {
    if (contact.point.weight > 0) contact.stiffness = contact.estimate.stiffness;
    if (contact.point.friction > 0)
      contact.rubbing->stiffness = contact.rubbing->estimate.stiffness;
  }
}

double ContactTerm::NormalImpulse(const Contact& contact) const {
  return Impulse(context_->time, contact.force, contact.past.force);
}

Vector2d ContactTerm::FrictionImpulse(const Rubbing& rubbing) const {
  return Impulse<Vector2d>(context_->time, -rubbing.resistance,
                           rubbing.tangents.transpose() * rubbing.past.force);
}

double ContactTerm::AppliedPush(const Contact& contact) const {
  return Applied(context_->time, contact.force, NormalImpulse(contact), contact.past.impulse);
}

Vector2d ContactTerm::AppliedFriction(const Rubbing& rubbing) const {
  return Applied<Vector2d>(context_->time, -rubbing.resistance, FrictionImpulse(rubbing),
                           rubbing.tangents.transpose() * rubbing.past.impulse);
}

[[gnu::flatten]] void ContactTerm::AddGradient(const RodShape&, Dofs* gradient) {
  for (const Contact& contact : contacts_) {
    if (!contact.rubbing) {
      contact.Add(-AppliedPush(contact) * contact.row, gradient);
      continue;
    }
    const auto& rows = contact.rubbing->rows;
    const Vector2d friction = -AppliedFriction(*contact.rubbing);
    contact.Add(-AppliedPush(contact) * contact.row + friction[0] * rows[0] + friction[1] * rows[1],
                gradient);
  }
}

// This is Gauss-Newton: the gaps' own curvature is left out.
[[gnu::flatten]] void ContactTerm::AddHessian(const RodShape&, Hessian* hessian) {
  Springs& springs = hessian->matrix.springs();
  for (Contact& contact : contacts_) {
    contact.estimate.stiffness = contact.stiffness;
    if (contact.stiffness > 0)
      contact.AddSpring(std::sqrt(gain_ * contact.stiffness) * contact.row, &springs);
    if (!contact.rubbing) continue;
    Rubbing& rubbing = *contact.rubbing;
    rubbing.estimate.stiffness = rubbing.stiffness;
    // Friction's stiffness is two springs, the columns of its Cholesky factor. A contact that slips
    // has next to none along its way, so the stiffer tangent is the pivot.
    const Eigen::Matrix2d friction = gain_ * rubbing.stiffness;
    const int stiff = friction(0, 0) >= friction(1, 1) ? 0 : 1, soft = 1 - stiff;
    if (friction(stiff, stiff) <= 0) continue;
    const double root = std::sqrt(friction(stiff, stiff)), mixed = friction(0, 1) / root;
    contact.AddSpring(root * rubbing.rows[stiff] + mixed * rubbing.rows[soft], &springs);
    const double rest = friction(soft, soft) - mixed * mixed;
    if (rest > 0) contact.AddSpring(std::sqrt(rest) * rubbing.rows[soft], &springs);
  }
}

[[gnu::flatten]] double ContactTerm::EvaluateMove(const Move& move) {
  trial_move_ = move.share * move.size;
  double change = 0;
  for (Contact& contact : contacts_) {
    contact.opening = move.share * contact.Along(contact.row, move.step);
    change +=
        contact.opening * (gain_ * contact.stiffness * contact.opening / 2 - AppliedPush(contact));
    if (!contact.rubbing) continue;
    Rubbing& rubbing = *contact.rubbing;
    rubbing.sliding = move.share * contact.Across(move.step);
    change += rubbing.sliding.dot(gain_ / 2 * rubbing.stiffness * rubbing.sliding -
                                  AppliedFriction(rubbing));
  }
  return change;
}

absl::StatusOr<bool> ContactTerm::Admits(const Move& move) {
  EvaluateMove(move);
  // After a move so long, the gaps are measured again, and all must be far from the barrier's pole.
  const bool is_long = trial_move_ > kSearchDistance * barrier_.reach;
  const double least_share = is_long ? kFirmGap : 0;
  double limits = 0, misfit = 0;
  for (const Contact& contact : contacts_) {
    if (contact.point.gap + contact.opening <= least_share * contact.point.reach) return false;
    if (!contact.rubbing) continue;
    const double force = std::max(contact.force - contact.stiffness * contact.opening, 0.0);
    limits += contact.rubbing->estimate.limit;
    misfit += std::abs(contact.point.friction * force - contact.rubbing->estimate.limit);
  }
  const double settled = is_long ? kRoughForce : kSettledForce;
  if (iteration_ < kFrictionRounds && misfit > settled * limits) return false;
  if (is_long) {
    points_.clear();
    SLINKY_RETURN_IF_ERROR(finder_->Find(move.to, &points_));
    for (const ContactPoint& point : points_) {
      if (point.gap <= least_share * point.reach) return false;
    }
  }
  if (finder_->Tunnels(move.to)) return absl::AbortedError("the wire passes through itself");
  return true;
}

// A force that is left pulling stays so, since it is the one that moved the rod.
void ContactTerm::Conclude() {
  TakeMove();
  energy_ = BarrierEnergy();
}

void ContactTerm::Account(const StepMotion& motion, Ledger* ledger) {
  const double step = context_->time.length;
  ledger->contact -= energy_ - (history_.empty() ? 0 : history_[kEnergy]);
  for (const Contact& contact : contacts_) {
    const ContactPoint& point = contact.point;
    const double pushing = point.normal.dot(point.obstacle_move) / step;
    ledger->work += NormalImpulse(contact) * pushing;
    ledger->contact -=
        NormalImpulse(contact) * (contact.Along(contact.row, motion.mean_velocities) - pushing);
    if (!contact.rubbing) continue;
    const Vector2d impulse = FrictionImpulse(*contact.rubbing);
    const Vector2d dragging = contact.rubbing->tangents.transpose() * point.obstacle_move / step;
    ledger->work += impulse.dot(dragging);
    ledger->friction -= impulse.dot(contact.Across(motion.mean_velocities) - dragging);
  }
}

void ContactTerm::Finish(const RodShape&, TermHistory* history) {
  const double least_gap = LeastGap();
  for (Contact& contact : contacts_) {
    const double gap = contact.point.gap, reach = contact.point.reach;
    Contact::Memory memory{.force = contact.force, .impulse = NormalImpulse(contact)};
    const double returned = std::clamp(gap - kFirmGap * reach, 0.0, contact.allowance);
    if (gap > 0 && gap - returned < reach) {
      memory.gap = gap - returned;
      memory.allowance = contact.allowance - returned;
    }
    contact.past = memory;
    if (!contact.rubbing) continue;
    Rubbing& rubbing = *contact.rubbing;
    Rubbing::Memory rubbed{.force = -rubbing.tangents * rubbing.resistance,
                           .impulse = rubbing.tangents * FrictionImpulse(rubbing)};
    if (contact.point.friction > 0 && contact.force > 0) {
      const Eigen::Vector3d slip = rubbing.tangents * rubbing.slip;
      rubbed.slip = slip * (elastic_slip_ / std::max(rubbing.slip.norm(), elastic_slip_));
      rubbed.dragged = context_->time.carry * rubbing.past.dragged + slip - rubbed.slip;
    }
    rubbing.past = rubbed;
  }
  history->resize(kHeaderSize);
  (*history)[kEnergy] = energy_;
  (*history)[kLeastGap] = least_gap;
  contacts_.Save(history);
  history_ = *history;
  recalled_ = true;
}

void ContactTerm::Recall(const RodShape& at, const StepContext& context,
                         const TermHistory& history) {
  context_ = &context;
  history_ = history;
  recalled_ = true;
  // Only the reactions and the forces on obstacles need the contacts themselves.
  if (context.surroundings->holds.empty() && context.surroundings->obstacles.empty()) {
    return contacts_.Load({});
  }
  Guess(at);
  for (Contact& contact : contacts_) {
    contact.Linearize(at);
    contact.force = contact.past.force;
    if (Rubbing* rubbing = contact.rubbing)
      rubbing->resistance = -rubbing->tangents.transpose() * rubbing->past.force;
  }
}

double ContactTerm::BarrierEnergy() const {
  double energy = 0;
  for (const Contact& contact : contacts_) {
    if (contact.point.gap > 0) energy += BarrierAt(contact.point).At(contact.point.gap).energy;
  }
  return energy;
}

double ContactTerm::LeastGap() const {
  double least = finder_->least_open_gap();
  for (const Contact& contact : contacts_)
    least = std::min(least, contact.point.gap - contact.allowance);
  return least;
}

void ContactTerm::Read(Readings* readings) const {
  const double gap = recalled_ ? history_[kLeastGap] : LeastGap();
  readings->least_gap = std::min(readings->least_gap.value_or(gap), gap);
  readings->contact_energy += recalled_ ? history_[kEnergy] : energy_;
  if (recalled_ && readings->obstacle_forces.empty()) return;
  for (const Contact& contact : contacts_) {
    const ContactPoint& point = contact.point;
    if (!recalled_ && point.gap <= 0 && point.gap == readings->least_gap) {
      readings->overlap = {point.pushed.edge, point.other.edge, point.obstacle};
    }
    if (!point.on_obstacle() || point.obstacle >= std::ssize(readings->obstacle_forces)) continue;
    readings->obstacle_forces[point.obstacle] -= contact.past.force * point.normal;
    if (contact.rubbing) readings->obstacle_forces[point.obstacle] -= contact.rubbing->past.force;
  }
}

}  // namespace slinky::rod
