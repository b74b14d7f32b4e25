#include "core/rod/terms/contact.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/status_macros.h"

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

// What a contact's force adds to the momentum in a step, and the force that BDF2 needs for that.
template <typename Force>
Force Impulse(const TimeStep& time, const Force& force, const Force& last_force) {
  return time.length * force + time.last_length / 2 * (force - last_force);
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
  gain_ = time.length > 0 ? (time.length + time.last_length / 2) / time.span : 1;
  rod_stiffness_ = RodStiffness(model_, context.inertia) / gain_;
  finder_->Begin(start, context);
}

void ContactTerm::Guess(const RodShape&) {
  LoadContacts(history_.subspan(std::min<size_t>(kHeaderSize, history_.size())), &contacts_);
  for (Contact& contact : contacts_) {
    contact.estimate.friction_share = contact.past.slip / elastic_slip_;
  }
  iteration_ = 0;
  moved_since_search_ = INFINITY;
  trial_move_ = 0;
}

absl::Status ContactTerm::Search(const RodShape& at) {
  points_.clear();
  SLINKY_RETURN_IF_ERROR(finder_->Find(at, &points_));
  std::swap(contacts_, earlier_);
  ContinueContacts(&points_, &earlier_, &contacts_);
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
    contact.slip =
        contact.Across(displacement_) +
        contact.tangents.transpose() *
            (contact.past.slip - context_->time.carry * contact.past.dragged - point.obstacle_move);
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
    const auto moved = [&](WirePlace place) -> Eigen::Vector3d {
      return (1 - place.along) * displacement_.col(place.edge).head<3>() +
             place.along * displacement_.col(place.edge + 1).head<3>();
    };
    const Eigen::Vector3d relative =
        moved(point.pushed) - (point.on_obstacle() ? point.obstacle_move : moved(point.other));
    const double opened =
        contact->Along(contact->rows[0], displacement_) - point.normal.dot(point.obstacle_move);
    const auto twisted = [&](WirePlace place) {
      return std::abs(displacement_(kTwistRow, place.edge)) * (point.point - At(at, place)).norm();
    };
    const double travel =
        relative.norm() + twisted(point.pushed) + (point.on_obstacle() ? 0 : twisted(point.other));
    const double widest = std::max(point.gap - opened, std::min(point.gap + travel, point.reach));
    if (context_->time.length > 0 && widest < 0) {
      contact->allowance = -widest + std::min(-widest, kFirmGap * point.reach);
    }
    contact->start_gap = std::max(widest + contact->allowance, 0.0);
  }
  point.gap += contact->allowance;
}

contact::NormalLaw ContactTerm::NormalLawOf(const Contact& contact) const {
  const double step = context_->time.length;
  return {.barrier = BarrierAt(contact.point),
          .start_gap = contact.start_gap,
          .rebound = step > 0 ? contact::kReboundSpeed * step : INFINITY};
}

void ContactTerm::ModelFriction(Contact* contact) const {
  if (contact->point.friction == 0) {
    contact->resistance.setZero();
    contact->friction_stiffness.setZero();
    return;
  }
  const contact::FrictionLaw law{contact->estimate.friction_limit, elastic_slip_};
  contact->resistance = law.Force(contact->slip);
  contact->friction_stiffness = law.Stiffness(
      contact->slip, contact->tangents.transpose() * contact->estimate.friction_share);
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
    contact.estimate.friction_limit = contact.point.friction * contact.past.force;
    if (contact.point.friction > 0) {
      const double length = std::max(contact.slip.norm(), elastic_slip_);
      contact.estimate.friction_share = contact.tangents * contact.slip / length;
      friction +=
          contact::FrictionLaw{contact.estimate.friction_limit, elastic_slip_}.Energy(contact.slip);
    }
    ModelFriction(&contact);
  }
  return LeastGap() > 0 ? BarrierEnergy() + friction : INFINITY;
}

// Carries each contact's model along the move that was tried last.
void ContactTerm::TakeMove() {
  for (Contact& contact : contacts_) {
    contact.point.gap += contact.opening;
    contact.force -= contact.stiffness * contact.opening;
    contact.estimate.force = contact.force;
    if (contact.point.friction == 0) continue;
    contact.slip += contact.sliding;
    contact.resistance += contact.friction_stiffness * contact.sliding;
    const double scale = std::max(contact.resistance.norm(), contact.estimate.friction_limit);
    if (scale > 0) contact.estimate.friction_share = contact.tangents * contact.resistance / scale;
  }
  moved_since_search_ += trial_move_;
}

absl::StatusOr<Term::Expansion> ContactTerm::Expand(const RodShape& at) {
  if (iteration_++ > 0) TakeMove();
  if (moved_since_search_ > kSearchDistance * barrier_.reach) SLINKY_RETURN_IF_ERROR(Search(at));
  bool changed = false;
  for (Contact& contact : contacts_) {
    Contact::Estimate& estimate = contact.estimate;
    const double gap = contact.point.gap;
    contact.force = contact.stiffness = 0;
    double normal_force = 0;
    if (contact.point.weight > 0) {
      const contact::NormalLaw law = NormalLawOf(contact);
      estimate.trial_gap = law.Meet(gap, estimate.force, rod_stiffness_, estimate.trial_gap);
      const auto [force, stiffness] = law.At(estimate.trial_gap);
      contact.force = force - stiffness * (gap - estimate.trial_gap);
      contact.stiffness = stiffness;
      normal_force = force;
    }
    changed = changed || std::abs(contact.stiffness - estimate.stiffness) >
                             kStaleStiffness * (contact.stiffness + rod_stiffness_);
    // The guess's gaps are too rough for a normal force.
    const double limit =
        contact.point.friction * (iteration_ == 1 ? contact.past.force : normal_force);
    if (iteration_ <= kFrictionRounds &&
        std::abs(limit - estimate.friction_limit) > kSettledForce / 5 * limit) {
      estimate.friction_limit = limit;
    }
    ModelFriction(&contact);
    changed = changed || (contact.friction_stiffness - estimate.friction_stiffness).norm() >
                             kStaleStiffness * (contact.friction_stiffness.norm() + rod_stiffness_);
  }
  return Expansion{0, changed};
}

void ContactTerm::KeepHessian() {
  for (Contact& contact : contacts_) {
    if (contact.point.weight > 0) contact.stiffness = contact.estimate.stiffness;
    if (contact.point.friction > 0)
      contact.friction_stiffness = contact.estimate.friction_stiffness;
  }
}

double ContactTerm::NormalImpulse(const Contact& contact) const {
  return Impulse(context_->time, contact.force, contact.past.force);
}

Vector2d ContactTerm::FrictionImpulse(const Contact& contact) const {
  return Impulse<Vector2d>(context_->time, -contact.resistance,
                           contact.tangents.transpose() * contact.past.friction);
}

double ContactTerm::AppliedPush(const Contact& contact) const {
  return Applied(context_->time, contact.force, NormalImpulse(contact), contact.past.impulse);
}

Vector2d ContactTerm::AppliedFriction(const Contact& contact) const {
  return Applied<Vector2d>(context_->time, -contact.resistance, FrictionImpulse(contact),
                           contact.tangents.transpose() * contact.past.friction_impulse);
}

void ContactTerm::AddGradient(const RodShape&, Dofs* gradient) {
  for (const Contact& contact : contacts_) {
    contact.Add(contact.rows[0], -AppliedPush(contact), gradient);
    if (!contact.rubs()) continue;
    const Vector2d friction = AppliedFriction(contact);
    for (const int k : {0, 1}) contact.Add(contact.rows[k + 1], -friction[k], gradient);
  }
}

void ContactTerm::Couple(std::vector<Coupling>* couplings) {
  for (const Contact& contact : contacts_) {
    if (contact.point.on_obstacle() ||
        (contact.stiffness == 0 && contact.friction_stiffness.isZero(0)))
      continue;
    const auto [first, second] = std::minmax(contact.nodes[0], contact.nodes[2]);
    couplings->push_back({first, first + 1, second, second + 1});
  }
}

// This is Gauss-Newton: the gaps' own curvature is left out.
void ContactTerm::AddHessian(const RodShape&, Hessian* hessian) {
  for (Contact& contact : contacts_) {
    contact.estimate.stiffness = contact.stiffness;
    contact.estimate.friction_stiffness = contact.friction_stiffness;
    const Eigen::Matrix2d friction = gain_ * contact.friction_stiffness;
    const bool rubs = !friction.isZero(0);
    if (contact.stiffness == 0 && !rubs) continue;
    std::array<ContactRow, 3> forces;
    forces[0] = gain_ * contact.stiffness * contact.rows[0];
    for (int k = 0; rubs && k < 2; ++k) {
      forces[k + 1] = friction(k, 0) * contact.rows[1] + friction(k, 1) * contact.rows[2];
    }
    hessian->matrix.AddProducts(std::span(contact.nodes).first(contact.node_count()),
                                forces[0].data(), contact.rows[0].data(), rubs ? 3 : 1);
  }
}

double ContactTerm::EvaluateMove(const Move& move) {
  trial_move_ = move.share * move.size;
  double change = 0;
  for (Contact& contact : contacts_) {
    contact.opening = move.share * contact.Along(contact.rows[0], move.step);
    change +=
        contact.opening * (gain_ * contact.stiffness * contact.opening / 2 - AppliedPush(contact));
    if (!contact.rubs()) continue;
    contact.sliding = move.share * contact.Across(move.step);
    change += contact.sliding.dot(gain_ / 2 * contact.friction_stiffness * contact.sliding -
                                  AppliedFriction(contact));
  }
  return change;
}

absl::StatusOr<bool> ContactTerm::Admits(const Move& move) {
  EvaluateMove(move);
  double limits = 0, misfit = 0;
  for (const Contact& contact : contacts_) {
    if (contact.point.gap + contact.opening <= 0) return false;
    const double force = std::max(contact.force - contact.stiffness * contact.opening, 0.0);
    limits += contact.estimate.friction_limit;
    misfit += std::abs(contact.point.friction * force - contact.estimate.friction_limit);
  }
  if (iteration_ < kFrictionRounds && misfit > kSettledForce * limits) return false;
  if (finder_->Tunnels(move.to)) return absl::AbortedError("the wire passes through itself");
  return true;
}

void ContactTerm::Conclude() {
  TakeMove();
  for (Contact& contact : contacts_) contact.force = std::max(contact.force, 0.0);
}

void ContactTerm::Account(const StepMotion& motion, Ledger* ledger) {
  const double step = context_->time.length;
  ledger->contact -= BarrierEnergy() - (history_.empty() ? 0 : history_[kEnergy]);
  for (const Contact& contact : contacts_) {
    const ContactPoint& point = contact.point;
    const double pushing = point.normal.dot(point.obstacle_move) / step;
    ledger->work += NormalImpulse(contact) * pushing;
    ledger->contact -=
        NormalImpulse(contact) * (contact.Along(contact.rows[0], motion.mean_velocities) - pushing);
    if (!contact.rubs()) continue;
    const Vector2d dragging = contact.tangents.transpose() * point.obstacle_move / step;
    ledger->work += FrictionImpulse(contact).dot(dragging);
    ledger->friction -=
        FrictionImpulse(contact).dot(contact.Across(motion.mean_velocities) - dragging);
  }
}

void ContactTerm::Finish(const RodShape&, TermHistory* history) {
  const double energy = BarrierEnergy(), least_gap = LeastGap();
  for (Contact& contact : contacts_) {
    const double gap = contact.point.gap, reach = contact.point.reach;
    Contact::Memory memory{.force = contact.force, .impulse = NormalImpulse(contact)};
    const double returned = std::clamp(gap - kFirmGap * reach, 0.0, contact.allowance);
    if (gap > 0 && gap - returned < reach) {
      memory.gap = gap - returned;
      memory.allowance = contact.allowance - returned;
    }
    if (contact.point.friction > 0 && contact.force > 0) {
      memory.slip = contact.tangents * contact.slip *
                    (elastic_slip_ / std::max(contact.slip.norm(), elastic_slip_));
      memory.dragged = context_->time.carry * contact.past.dragged +
                       contact.tangents * contact.slip - memory.slip;
    }
    if (contact.rubs()) {
      memory.friction = -contact.tangents * contact.resistance;
      memory.friction_impulse = contact.tangents * FrictionImpulse(contact);
    }
    contact.past = memory;
  }
  history->assign({energy, least_gap});
  SaveContacts(contacts_, history);
  history_ = *history;
  recalled_ = true;
}

void ContactTerm::Recall(const RodShape& at, const StepContext& context,
                         const TermHistory& history) {
  context_ = &context;
  history_ = history;
  recalled_ = true;
  Guess(at);
  for (Contact& contact : contacts_) {
    contact.Linearize(at);
    contact.force = contact.past.force;
    if (contact.rubs()) contact.resistance = -contact.tangents.transpose() * contact.past.friction;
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
  readings->contact_energy += recalled_ ? history_[kEnergy] : BarrierEnergy();
  for (const Contact& contact : contacts_) {
    const ContactPoint& point = contact.point;
    if (!recalled_ && point.gap <= 0 && point.gap == readings->least_gap) {
      readings->overlap = {point.pushed.edge, point.other.edge, point.obstacle};
    }
    if (!point.on_obstacle() || point.obstacle >= std::ssize(readings->obstacle_forces)) continue;
    readings->obstacle_forces[point.obstacle] -=
        contact.past.force * point.normal + contact.past.friction;
  }
}

}  // namespace slinky::rod
