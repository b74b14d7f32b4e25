#include "core/rod/contact/contact_list.h"

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "core/numerics/grow.h"

namespace slinky::rod {
namespace {

// A contact is still the same after sliding by this many edges. After more it starts afresh, which
// loses only the anchor of a friction that was slipping anyway.
constexpr int kDrift = 2;
// ForEachNumber visits so many.
constexpr size_t kNumbers = 31;

// Calls `visit` on each number that a history keeps of a contact.
template <typename C, typename Memory, typename Visit>
void ForEachNumber(C& contact, Memory& rubbed, Visit visit) {
  const auto each = [&](auto&... values) { (visit(values), ...); };
  const auto vectors = [&](auto&... of) { (each(of[0], of[1], of[2]), ...); };
  auto& point = contact.point;
  each(point.key.feature, point.key.part, point.key.partner, point.obstacle, point.pushed.edge,
       point.other.edge, point.pushed.along, point.other.along);
  each(contact.past.gap, contact.past.allowance, contact.past.force, contact.past.impulse);
  vectors(point.normal, point.point, rubbed.slip, rubbed.dragged, rubbed.force, rubbed.impulse);
  visit(contact.estimate.trial_gap);
}

void SortByKey(std::vector<ContactPoint>* points) {
  const auto by_key = [](const ContactPoint& a, const ContactPoint& b) { return a.key < b.key; };
  const auto unsorted = std::is_sorted_until(points->begin(), points->end(), by_key);
  std::sort(unsorted, points->end(), by_key);
  if (unsorted != points->end()) {
    const auto first = std::upper_bound(points->begin(), unsorted, *unsorted, by_key);
    std::inplace_merge(first, unsorted, points->end(), by_key);
  }
  const auto same = [](const ContactPoint& a, const ContactPoint& b) { return a.key == b.key; };
  points->erase(std::unique(points->begin(), points->end(), same), points->end());
}

}  // namespace

void ContactList::Store::Clear(size_t room) {
  size = rubbing_size = 0;
  Reserve(room, &contacts);
  Reserve(room, &rubbings);
}

Contact& ContactList::Store::Add() {
  if (size == contacts.size()) contacts.emplace_back();
  contacts[size].rubbing = nullptr;
  return contacts[size++];
}

void ContactList::Store::AddRubbing(const Rubbing::Memory& past,
                                    const Rubbing::Estimate& estimate) {
  if (rubbing_size == rubbings.size()) rubbings.emplace_back();
  Rubbing* rubbing = contacts[size - 1].rubbing = &rubbings[rubbing_size++];
  rubbing->past = past;
  rubbing->estimate = estimate;
}

void ContactList::Store::Add(const ContactPoint& point, const Contact* old) {
  Contact& contact = Add();
  contact.point = point;
  contact.past = old ? old->past : Contact::Memory{};
  contact.estimate = old ? old->estimate : Contact::Estimate{};
  const Rubbing* rubbing = old ? old->rubbing : nullptr;
  if (rubbing && (point.friction > 0 || rubbing->past.rubbed())) {
    AddRubbing(rubbing->past, rubbing->estimate);
  } else if (point.friction > 0) {
    AddRubbing({}, {});
  }
}

void ContactList::Save(TermHistory* history) const {
  const Rubbing::Memory none;
  size_t size = history->size();
  history->resize(size + kNumbers * now_.size);
  double* numbers = history->data();
  for (const Contact& contact : *this) {
    if (!contact.remembers()) continue;
    ForEachNumber(contact, contact.rubbing ? contact.rubbing->past : none,
                  [&](auto value) { numbers[size++] = value; });
  }
  history->resize(size);
}

void ContactList::Load(std::span<const double> history) {
  const size_t count = history.size() / kNumbers;
  now_.Clear(count);
  const double* next = history.data();
  while (now_.size < count) {
    Contact& contact = now_.Add();
    Rubbing::Memory rubbed;
    ForEachNumber(contact, rubbed, [&]<typename T>(T& value) { value = static_cast<T>(*next++); });
    contact.point.obstacle_move.setZero();
    contact.point.weight = contact.point.friction = contact.point.reach = 0;
    contact.estimate.force = contact.past.force;
    contact.estimate.stiffness = 0;
    if (rubbed.rubbed() || (rubbed.slip.array() != 0).any()) now_.AddRubbing(rubbed, {});
  }
}

void ContactList::Match(std::span<const ContactPoint> points, int drift) {
  size_t window = 0;
  for (size_t i = 0; i < points.size(); ++i) {
    if (continued_[i] && (continued_[i]->estimate.trial_gap > 0 || continued_[i]->remembers()))
      continue;
    const auto [feature, part, partner] = points[i].key;
    const auto precedes = [&, feature = feature](size_t k, int of_part) {
      return k < now_.size &&
             std::pair(keys_[k].feature, keys_[k].part) < std::pair(feature, of_part);
    };
    while (precedes(window, part - drift)) ++window;
    for (size_t k = window; precedes(k, part + drift + 1); ++k) {
      const int slid = std::abs(keys_[k].partner - partner);
      if (taken_[k] || slid > (points[i].on_obstacle() ? 0 : kDrift)) continue;
      continued_[i] = &now_.contacts[k];
      taken_[k] = true;
      break;
    }
  }
}

void ContactList::Continue(std::vector<ContactPoint>* points) {
  SortByKey(points);
  keys_.resize(now_.size);
  std::transform(begin(), end(), keys_.begin(), [](const Contact& old) { return old.point.key; });
  taken_.assign(now_.size, false);
  continued_.assign(points->size(), nullptr);
  // First those that are where they were, and then those that have slid to the next part.
  Match(*points, 0);
  const auto left = [&] {
    return static_cast<size_t>(std::count(taken_.begin(), taken_.end(), 0));
  };
  if (left() > 0) Match(*points, 1);

  next_.Clear(points->size() + left());
  size_t old = 0;
  const auto keep_those_before = [&](const ContactPoint* point) {
    for (; old < now_.size && (taken_[old] || !point || keys_[old] < point->key); ++old) {
      const Contact& open = now_.contacts[old];
      if (taken_[old] || (!open.remembers() && open.estimate.stiffness == 0)) continue;
      ContactPoint memory = open.point;
      memory.weight = memory.friction = 0;
      next_.Add(memory, &open);
    }
  };
  for (size_t i = 0; i < points->size(); ++i) {
    keep_those_before(&(*points)[i]);
    next_.Add((*points)[i], continued_[i]);
  }
  keep_those_before(nullptr);
  std::swap(now_, next_);
}

}  // namespace slinky::rod
