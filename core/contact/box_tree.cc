#include "core/contact/box_tree.h"

#include <bit>

#include "core/base/check.h"

namespace slinky::contact {

void BoxTree::Fit(std::span<const Eigen::AlignedBox3d> leaves, double margin) {
  SLINKY_CHECK(!leaves.empty());
  parts_ = static_cast<int>(leaves.size());
  boxes_.resize(2 * std::bit_ceil(leaves.size()));
  Fit(Root(), leaves, margin);
}

void BoxTree::Fit(Run run, std::span<const Eigen::AlignedBox3d> leaves, double margin) {
  if (run.size() == 1) {
    const Eigen::AlignedBox3d& leaf = leaves[run.begin];
    boxes_[run.node] = {leaf.min().array() - margin, leaf.max().array() + margin};
    return;
  }
  Fit(run.left(), leaves, margin);
  Fit(run.right(), leaves, margin);
  boxes_[run.node] = boxes_[run.left().node].merged(boxes_[run.right().node]);
}

}  // namespace slinky::contact
