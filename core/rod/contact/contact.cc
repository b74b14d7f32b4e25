#include "core/rod/contact/contact.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cstdlib>

namespace slinky::rod {
namespace {

using Eigen::Vector3d;

// A contact is still the same after sliding by this many edges. After more it starts afresh, which
// loses only the anchor of a friction that was slipping anyway.
constexpr int kDrift = 2;
// ForEachNumber visits so many.
constexpr size_t kNumbers = 30;

// Calls `visit` on each number that a history keeps of a contact.
template <typename C, typename Visit>
void ForEachNumber(C& contact, Visit visit) {
  auto& [key, obstacle, pushed, other, normal, point, move, gap, reach, weight, friction] =
      contact.point;
  for (auto* index :
       {&key.feature, &key.part, &key.partner, &obstacle, &pushed.edge, &other.edge}) {
    visit(*index);
  }
  for (auto* value : {&pushed.along, &other.along, &contact.past.gap, &contact.past.allowance,
                      &contact.past.force, &contact.past.impulse}) {
    visit(*value);
  }
  for (auto* vector : {&normal, &point, &contact.past.slip, &contact.past.dragged,
                       &contact.past.friction, &contact.past.friction_impulse}) {
    for (int k = 0; k < 3; ++k) visit((*vector)[k]);
  }
}

// One edge's share of a contact's rows: a force at the contact's point, moved to the centre line.
class Side {
 public:
  Side(const RodShape& shape, WirePlace place, const Vector3d& point)
      : along_(place.along),
        tangent_(shape.tangents.row(place.edge)),
        over_length_(1 / shape.lengths[place.edge]),
        lever_(point - At(shape, place)) {}

  void Fill(const Vector3d& force, int column, ContactRow* row) const {
    const Vector3d moment = lever_.cross(force);
    const Vector3d on_later = along_ * force + over_length_ * moment.cross(tangent_);
    row->col(column) << force - on_later, moment.dot(tangent_);
    row->col(column + 1) << on_later, 0;
  }

 private:
  double along_;
  Vector3d tangent_;
  double over_length_;
  Vector3d lever_;
};

}  // namespace

void Contact::Linearize(const RodShape& shape) {
  nodes = {point.pushed.edge, point.pushed.edge + 1, point.other.edge, point.other.edge + 1};
  const int count = rubs() ? 3 : 1;
  if (count > 1) {
    // Tangents that follow the wire keep their meaning from one iterate to the next.
    const Vector3d across = point.normal.cross(shape.tangents.row(point.pushed.edge).transpose());
    tangents.col(0) =
        across.squaredNorm() > 1e-2 ? across.normalized() : point.normal.unitOrthogonal();
    tangents.col(1) = point.normal.cross(tangents.col(0));
  }
  const auto direction = [&](int k) -> Vector3d {
    return k == 0 ? point.normal : tangents.col(k - 1);
  };
  const Side pushed(shape, point.pushed, point.point);
  for (int k = 0; k < count; ++k) pushed.Fill(direction(k), 0, &rows[k]);
  if (point.on_obstacle()) return;
  const Side other(shape, point.other, point.point);
  for (int k = 0; k < count; ++k) other.Fill(-direction(k), 2, &rows[k]);
}

void SaveContacts(const std::vector<Contact>& contacts, TermHistory* history) {
  for (const Contact& contact : contacts) {
    if (contact.past.empty()) continue;
    ForEachNumber(contact, [&](auto value) { history->push_back(value); });
    history->push_back(contact.estimate.trial_gap);
  }
}

void LoadContacts(std::span<const double> history, std::vector<Contact>* contacts) {
  contacts->resize(history.size() / (kNumbers + 1));
  const double* next = history.data();
  for (Contact& contact : *contacts) {
    ForEachNumber(contact, [&]<typename T>(T& value) { value = static_cast<T>(*next++); });
    contact.point.obstacle_move.setZero();
    contact.point.weight = contact.point.friction = contact.point.reach = 0;
    contact.estimate = {.force = contact.past.force, .trial_gap = *next++};
  }
}

void ContinueContacts(std::vector<ContactPoint>* points, std::vector<Contact>* earlier,
                      std::vector<Contact>* contacts) {
  const auto by_key = [](const ContactPoint& a, const ContactPoint& b) { return a.key < b.key; };
  if (!std::is_sorted(points->begin(), points->end(), by_key)) {
    std::sort(points->begin(), points->end(), by_key);
  }
  const auto same = [](const ContactPoint& a, const ContactPoint& b) { return a.key == b.key; };
  points->erase(std::unique(points->begin(), points->end(), same), points->end());
  contacts->resize(points->size());
  constexpr double kTaken = -1;  // As a weight.
  std::vector<Contact>::iterator window;
  // First those that are where they were, and then those that have slid to the next part.
  for (const int drift : {0, 1}) {
    window = earlier->begin();
    for (size_t i = 0; i < points->size(); ++i) {
      Contact& contact = (*contacts)[i];
      const ContactPoint& point = (*points)[i];
      if (drift == 0) {
        contact.point = point;
        contact.past = {};
        contact.estimate = {};
      } else if (contact.estimate.trial_gap > 0 || !contact.past.empty()) {
        continue;
      }
      const auto [feature, part, partner] = point.key;
      const ContactPoint::Key lowest{feature, part - drift, 0},
          beyond{feature, part + drift + 1, 0};
      while (window != earlier->end() && window->point.key < lowest) ++window;
      for (auto old = window; old != earlier->end() && old->point.key < beyond; ++old) {
        const int slid = std::abs(old->point.key.partner - partner);
        if (old->point.weight == kTaken || slid > (point.on_obstacle() ? 0 : kDrift)) continue;
        contact.past = old->past;
        contact.estimate = old->estimate;
        old->point.weight = kTaken;
        break;
      }
    }
  }
  const auto found = std::ssize(*contacts);
  for (const Contact& old : *earlier) {
    if (old.point.weight == kTaken || (old.past.empty() && old.estimate.stiffness == 0)) continue;
    Contact& kept = contacts->emplace_back(old);
    kept.point.weight = kept.point.friction = 0;
  }
  std::inplace_merge(contacts->begin(), contacts->begin() + found, contacts->end(),
                     [&](const Contact& a, const Contact& b) { return by_key(a.point, b.point); });
}

}  // namespace slinky::rod
