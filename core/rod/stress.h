// What the wire carries: force, moment and stress.
#ifndef SLINKY_CORE_ROD_STRESS_H_
#define SLINKY_CORE_ROD_STRESS_H_

#include <Eigen/Core>
#include <array>

#include "core/engine/frame.h"
#include "core/rod/motion.h"
#include "core/rod/term.h"
#include "core/scenario/properties.h"

namespace slinky::rod {

class StressGauge {
 public:
  // `model` must outlive this.
  StressGauge(const Section& section, const RodModel& model);

  // Raises the summary's peak stress to that of `readings`, if that is greater.
  void Record(const RodMotion& motion, const Readings& readings, RunSummary* summary) const;

  // Fills the frame's forces, moments and stresses. Edges outside [first_edge, last_edge] are in a
  // clamp, which takes their load; their nodes repeat the nearest free one.
  void Observe(const RodShape& shape, const Readings& readings, int first_edge, int last_edge,
               Frame* frame) const;

 private:
  SectionStress AtVertex(const RodShape& shape, const Readings& readings, int vertex) const;

  const Section section_;
  const RodModel& model_;
  // The von Mises stress of a unit tension, torsion, and moment about the normal and the width.
  std::array<double, 4> unit_stress_;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_STRESS_H_
