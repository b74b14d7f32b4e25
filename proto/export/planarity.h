// Whether bars, which lie in the x-y plane, can show a Slinky's motion.
#ifndef SLINKY_PROTO_EXPORT_PLANARITY_H_
#define SLINKY_PROTO_EXPORT_PLANARITY_H_

#include <optional>
#include <vector>

#include "proto/export/geometry.h"
#include "slinky/v1/frame.pb.h"
#include "slinky/v1/scenario.pb.h"

namespace slinky::exports {

class Planarity {
 public:
  explicit Planarity(const v1::Scenario& scenario);

  void Add(const v1::Frame& frame);

  // How far the rings have left the plane, in m, if that is more than the engines' own error.
  std::optional<double> excursion() const;
  // Whether the scenario pushes the Slinky out of the plane, but some frames have bars alone. Jobs
  // that version 0.1 stored are so.
  bool lacks_rings() const { return pushed_ && bars_alone_; }

 private:
  double radius_;
  bool pushed_;
  bool bars_alone_ = false;
  std::vector<Vector> start_;  // The rings' first centres.
  double displacement_ = 0;
  double excursion_ = 0;
};

// The frame's rings, or else its bars as rings: thirteen numbers each.
std::vector<double> RingsOf(const v1::Frame& frame);

}  // namespace slinky::exports

#endif  // SLINKY_PROTO_EXPORT_PLANARITY_H_
