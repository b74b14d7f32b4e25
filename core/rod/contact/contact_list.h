// A term's contacts, as they pass from search to search and from step to step.
#ifndef SLINKY_CORE_ROD_CONTACT_CONTACT_LIST_H_
#define SLINKY_CORE_ROD_CONTACT_CONTACT_LIST_H_

#include <cstddef>
#include <span>
#include <vector>

#include "core/rod/contact/contact.h"

namespace slinky::rod {

// They are in the order of their keys.
class ContactList {
 public:
  ContactList() = default;
  ContactList(const ContactList&) = delete;
  ContactList& operator=(const ContactList&) = delete;

  Contact* begin() { return now_.contacts.data(); }
  Contact* end() { return begin() + now_.size; }
  const Contact* begin() const { return now_.contacts.data(); }
  const Contact* end() const { return begin() + now_.size; }
  bool empty() const { return now_.size == 0; }

  // The contacts' part of a term's history is their points and memories. Save appends it.
  void Save(TermHistory* history) const;
  void Load(std::span<const double> history);

  // Makes a contact of each key among `points`. Each takes over the memory and the estimate of the
  // one that it continues. Those that are not continued but still have a memory are kept.
  void Continue(std::vector<ContactPoint>* points);

 private:
  // The vectors only grow, since making a contact takes as long as using one.
  struct Store {
    void Clear(size_t room);
    Contact& Add();
    // To the last contact.
    void AddRubbing(const Rubbing::Memory& past, const Rubbing::Estimate& estimate);
    // Takes the memory and the estimate of `old`, if there is one.
    void Add(const ContactPoint& point, const Contact* old);

    std::vector<Contact> contacts;
    std::vector<Rubbing> rubbings;
    size_t size = 0, rubbing_size = 0;
  };

  // Sets `continued_` for those points that have none yet, from contacts whose part is within
  // `drift` of theirs.
  void Match(std::span<const ContactPoint> points, int drift);

  Store now_, next_;
  std::vector<ContactPoint::Key> keys_;    // By contact.
  std::vector<char> taken_;                // By contact.
  std::vector<const Contact*> continued_;  // By point.
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_CONTACT_CONTACT_LIST_H_
