// One barrier term, in the form that Newton's method needs.
#ifndef SLINKY_CORE_ROD_CONTACT_TERM_H_
#define SLINKY_CORE_ROD_CONTACT_TERM_H_

#include <Eigen/Core>
#include <array>

namespace slinky {

// Between edges a and b, where b > a + 1. A column of each matrix belongs to one of nodes().
struct ContactTerm {
  std::array<int, 4> nodes() const { return {a, a + 1, b, b + 1}; }

  int a;
  int b;
  Eigen::Matrix4d gradient;      // Of the energy.
  Eigen::Matrix4d gap_gradient;  // The Hessian is taken as stiffness × this ⊗ this.
  double stiffness;
};

}  // namespace slinky

#endif  // SLINKY_CORE_ROD_CONTACT_TERM_H_
