// One contact during a step: its point, its memory, and Newton's model of its forces.
#ifndef SLINKY_CORE_ROD_CONTACT_CONTACT_H_
#define SLINKY_CORE_ROD_CONTACT_CONTACT_H_

#include <Eigen/Core>
#include <array>

#include "core/numerics/springs.h"
#include "core/rod/contact/finder.h"
#include "core/rod/rod.h"

namespace slinky::rod {

// How a rod's unknowns move the two sides of a contact apart along one direction. Two columns
// belong to the pushed edge's nodes, and two to the other's.
using ContactRow = Eigen::Matrix4d;

// The part of a contact that friction needs.
struct Rubbing {
  // What a step leaves to the next.
  struct Memory {
    bool rubbed() const { return (force.array() != 0 || impulse.array() != 0).any(); }

    Eigen::Vector3d slip = Eigen::Vector3d::Zero();     // From the anchor.
    Eigen::Vector3d dragged = Eigen::Vector3d::Zero();  // How far that anchor moved.
    Eigen::Vector3d force = Eigen::Vector3d::Zero();    // On the pushed side, in N.
    Eigen::Vector3d impulse = Eigen::Vector3d::Zero();
  };

  // What passes from one iterate to the next.
  struct Estimate {
    double limit = 0;                                     // In N.
    Eigen::Vector3d share = Eigen::Vector3d::Zero();      // Of that limit, along the slip.
    Eigen::Matrix2d stiffness = Eigen::Matrix2d::Zero();  // In the last Hessian.
  };

  Memory past;
  Estimate estimate;

  Eigen::Matrix<double, 3, 2> tangents;
  std::array<ContactRow, 2> rows;

  // At the iterate.
  Eigen::Vector2d slip = Eigen::Vector2d::Zero();
  Eigen::Vector2d resistance = Eigen::Vector2d::Zero();  // Along the slip.
  Eigen::Matrix2d stiffness = Eigen::Matrix2d::Zero();
  // By the move that is being tried.
  Eigen::Vector2d sliding = Eigen::Vector2d::Zero();
};

struct Contact {
  // What a step leaves to the next.
  struct Memory {
    double gap = 0;  // If that was within the reach.
    double allowance = 0;
    double force = 0;    // Along the normal, in N.
    double impulse = 0;  // What that force added to the momentum, in N·s.
  };

  // What passes from one iterate to the next.
  struct Estimate {
    double force = 0;
    double trial_gap = 0;  // Where the normal law was linearized.
    double stiffness = 0;  // In the last Hessian.
  };

  bool remembers() const {
    return past.force != 0 || past.impulse != 0 || past.gap != 0 ||
           (rubbing && rubbing->past.rubbed());
  }

  // Fills the rows and the tangents from the point.
  void Linearize(const RodShape& shape);

  // The row times a vector of the rod's unknowns.
  double Along(const ContactRow& by, const Dofs& vector) const {
    const double pushed = by.leftCols<2>().cwiseProduct(OnEdge(vector, point.pushed)).sum();
    if (point.on_obstacle()) return pushed;
    return pushed + by.rightCols<2>().cwiseProduct(OnEdge(vector, point.other)).sum();
  }
  Eigen::Vector2d Across(const Dofs& vector) const {
    return {Along(rubbing->rows[0], vector), Along(rubbing->rows[1], vector)};
  }
  template <typename Row>
  void Add(const Row& forces, Dofs* vector) const {
    vector->middleCols<2>(point.pushed.edge) += forces.template leftCols<2>();
    if (!point.on_obstacle())
      vector->middleCols<2>(point.other.edge) += forces.template rightCols<2>();
  }
  template <typename Row>
  void AddSpring(const Row& u, Springs* springs) const {
    springs->Open();
    springs->Add(point.pushed.edge, u.template leftCols<2>());
    if (!point.on_obstacle()) springs->Add(point.other.edge, u.template rightCols<2>());
  }

  ContactPoint point;  // With no weight once it has opened and lives on for its memory.
  Memory past;
  Estimate estimate;
  ContactRow row;  // Along the normal.

  // At the iterate.
  double allowance = 0;  // Has been added to the gap; see ContactTerm::BeginGap.
  double start_gap = 0;
  double force = 0;
  double stiffness = 0;
  // By the move that is being tried.
  double opening = 0;

  // If it has friction, or had in the last step. The contact's list owns this.
  Rubbing* rubbing = nullptr;

 private:
  static Eigen::Map<const Springs::OnEdge, Eigen::Aligned16> OnEdge(const Dofs& vector,
                                                                    WirePlace place) {
    return Eigen::Map<const Springs::OnEdge, Eigen::Aligned16>(&vector(0, place.edge));
  }
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_CONTACT_CONTACT_H_
