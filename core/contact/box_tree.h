// The broad phase: which parts of a slender body may touch each other, or something else.
#ifndef SLINKY_CORE_CONTACT_BOX_TREE_H_
#define SLINKY_CORE_CONTACT_BOX_TREE_H_

#include <Eigen/Geometry>
#include <span>
#include <vector>

namespace slinky::contact {

// A tree of boxes over runs of consecutive parts, such as a rod's edges or a coil's rings. Parts
// that follow each other lie close together, so the tree needs no sorting and is refitted in
// linear time.
class BoxTree {
 public:
  // `leaves` has a box for each part, and is not empty. Each is grown by `margin` on all sides.
  void Fit(std::span<const Eigen::AlignedBox3d> leaves, double margin);

  // Calls visit(a, b) for the pairs of parts a < b whose boxes meet, until it returns false.
  // skips(first, last) says that no two parts in that closed range can touch.
  template <typename Skips, typename Visit>
  bool ForEachPair(const Skips& skips, const Visit& visit) const {
    return Within(Root(), skips, visit);
  }

  // Calls visit(part), in order, for the parts of which meets(box) holds. It must then hold of any
  // box around that part too.
  template <typename Meets, typename Visit>
  void ForEachPart(const Meets& meets, const Visit& visit) const {
    Below(Root(), meets, visit);
  }

 private:
  // Parts [begin, end), whose box is boxes_[node].
  struct Run {
    int middle() const { return (begin + end) / 2; }
    Run left() const { return {2 * node, begin, middle()}; }
    Run right() const { return {2 * node + 1, middle(), end}; }
    int size() const { return end - begin; }

    int node, begin, end;
  };

  Run Root() const { return {1, 0, parts_}; }
  void Fit(Run run, std::span<const Eigen::AlignedBox3d> leaves, double margin);

  template <typename Skips, typename Visit>
  bool Within(Run run, const Skips& skips, const Visit& visit) const {
    if (run.size() == 1 || skips(run.begin, run.end - 1)) return true;
    return Within(run.left(), skips, visit) && Within(run.right(), skips, visit) &&
           Between(run.left(), run.right(), skips, visit);
  }

  template <typename Skips, typename Visit>
  bool Between(Run a, Run b, const Skips& skips, const Visit& visit) const {
    if (skips(a.begin, b.end - 1) || !boxes_[a.node].intersects(boxes_[b.node])) return true;
    if (a.size() > b.size()) {
      return Between(a.left(), b, skips, visit) && Between(a.right(), b, skips, visit);
    }
    if (b.size() > 1) {
      return Between(a, b.left(), skips, visit) && Between(a, b.right(), skips, visit);
    }
    return visit(a.begin, b.begin);
  }

  template <typename Meets, typename Visit>
  void Below(Run run, const Meets& meets, const Visit& visit) const {
    if (!meets(boxes_[run.node])) return;
    if (run.size() == 1) return visit(run.begin);
    Below(run.left(), meets, visit);
    Below(run.right(), meets, visit);
  }

  int parts_ = 0;
  std::vector<Eigen::AlignedBox3d> boxes_;
};

}  // namespace slinky::contact

#endif  // SLINKY_CORE_CONTACT_BOX_TREE_H_
