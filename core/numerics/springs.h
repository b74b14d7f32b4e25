// The part of a slender body's matrix that reaches beyond its band.
#ifndef SLINKY_CORE_NUMERICS_SPRINGS_H_
#define SLINKY_CORE_NUMERICS_SPRINGS_H_

#include <Eigen/Core>
#include <span>
#include <vector>

namespace slinky {

// Each spring adds u uᵀ to the matrix, where u is the gradient of its elongation times the root of
// its stiffness. That is zero but on the nodes of a few edges, and on two for a contact.
class Springs {
 public:
  using OnEdge = Eigen::Matrix<double, 4, 2>;  // A column for each of the edge's nodes.

  struct Piece {
    template <typename Values>
    Piece(const Values& values, int on_edge, int of_spring)
        : u(values), edge(on_edge), spring(of_spring) {}

    OnEdge u;
    int edge;
    int spring;
  };

  void Clear() {
    pieces_.clear();
    begins_.clear();
  }
  // Begins a spring, whose pieces follow in the order of their edges. It must get at least one.
  void Open() { begins_.push_back(static_cast<int>(pieces_.size())); }
  template <typename Values>
  void Add(int edge, const Values& u) {
    if (std::ssize(pieces_) > begins_.back() && pieces_.back().edge == edge) {
      pieces_.back().u += u;
    } else {
      pieces_.emplace_back(u, edge, size() - 1);
    }
  }

  int size() const { return static_cast<int>(begins_.size()); }
  std::span<const Piece> pieces() const { return pieces_; }
  std::span<const Piece> operator[](int spring) const {
    return {pieces_.data() + begins_[spring],
            pieces_.data() + (spring + 1 < size() ? begins_[spring + 1] : std::ssize(pieces_))};
  }

 private:
  std::vector<Piece> pieces_;
  std::vector<int> begins_;
};

}  // namespace slinky

#endif  // SLINKY_CORE_NUMERICS_SPRINGS_H_
