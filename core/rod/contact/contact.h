// One contact during a step: its point, its memory, and Newton's model of its forces.
#ifndef SLINKY_CORE_ROD_CONTACT_CONTACT_H_
#define SLINKY_CORE_ROD_CONTACT_CONTACT_H_

#include <Eigen/Core>
#include <array>
#include <span>
#include <vector>

#include "core/rod/contact/finder.h"
#include "core/rod/rod.h"

namespace slinky::rod {

// How a rod's unknowns move the two sides of a contact apart along one direction. A column belongs
// to each of Contact::nodes.
using ContactRow = Eigen::Matrix4d;

struct Contact {
  // What a step leaves to the next.
  struct Memory {
    bool empty() const { return force == 0 && impulse == 0 && gap == 0 && !rubbed(); }
    bool rubbed() const { return !friction.isZero(0) || !friction_impulse.isZero(0); }

    double gap = 0;  // If that was within the reach.
    double allowance = 0;
    double force = 0;    // Along the normal, in N.
    double impulse = 0;  // What that force added to the momentum, in N·s.
    Eigen::Vector3d slip = Eigen::Vector3d::Zero();      // From the anchor of friction.
    Eigen::Vector3d dragged = Eigen::Vector3d::Zero();   // How far that anchor moved.
    Eigen::Vector3d friction = Eigen::Vector3d::Zero();  // On the pushed side, in N.
    Eigen::Vector3d friction_impulse = Eigen::Vector3d::Zero();
  };

  // What passes from one iterate to the next.
  struct Estimate {
    double force = 0;
    double trial_gap = 0;       // Where the normal law was linearized.
    double friction_limit = 0;  // In N.
    Eigen::Vector3d friction_share = Eigen::Vector3d::Zero();  // Of that limit, along the slip.
    // In the last Hessian.
    double stiffness = 0;
    Eigen::Matrix2d friction_stiffness = Eigen::Matrix2d::Zero();
  };

  // Fills the nodes and the rows from the point.
  void Linearize(const RodShape& shape);

  bool rubs() const { return point.friction > 0 || past.rubbed(); }
  int node_count() const { return point.on_obstacle() ? 2 : 4; }
  // The row times a vector of the rod's unknowns.
  double Along(const ContactRow& row, const Dofs& vector) const {
    const double pushed = row.leftCols<2>().cwiseProduct(vector.middleCols<2>(nodes[0])).sum();
    if (point.on_obstacle()) return pushed;
    return pushed + row.rightCols<2>().cwiseProduct(vector.middleCols<2>(nodes[2])).sum();
  }
  Eigen::Vector2d Across(const Dofs& vector) const {
    return {Along(rows[1], vector), Along(rows[2], vector)};
  }
  void Add(const ContactRow& row, double factor, Dofs* vector) const {
    vector->middleCols<2>(nodes[0]) += factor * row.leftCols<2>();
    if (!point.on_obstacle()) vector->middleCols<2>(nodes[2]) += factor * row.rightCols<2>();
  }

  ContactPoint point;  // With no weight once it has opened and lives on for its memory.
  Memory past;
  Estimate estimate;

  std::array<int, 4> nodes;
  std::array<ContactRow, 3> rows;        // Along the normal and, with friction, both tangents.
  Eigen::Matrix<double, 3, 2> tangents;  // With friction.

  // At the iterate.
  double allowance = 0;  // Has been added to the gap; see ContactTerm::BeginGap.
  double start_gap = 0;
  double force = 0;
  double stiffness = 0;
  Eigen::Vector2d slip = Eigen::Vector2d::Zero();
  Eigen::Vector2d resistance = Eigen::Vector2d::Zero();  // Of friction, along the slip.
  Eigen::Matrix2d friction_stiffness = Eigen::Matrix2d::Zero();
  // By the move that is being tried.
  double opening = 0;
  Eigen::Vector2d sliding = Eigen::Vector2d::Zero();
};

// The contacts' part of a term's history: their points and memories.
void SaveContacts(const std::vector<Contact>& contacts, TermHistory* history);
void LoadContacts(std::span<const double> history, std::vector<Contact>* contacts);

// Makes `contacts` of `points`, one for each key and in the order of those. Each takes over the
// memory and the estimate of the one of `earlier` that it continues. Those that are not continued
// but still have a memory are kept.
void ContinueContacts(std::vector<ContactPoint>* points, std::vector<Contact>* earlier,
                      std::vector<Contact>* contacts);

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_CONTACT_CONTACT_H_
