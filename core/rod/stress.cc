#include "core/rod/stress.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

namespace slinky::rod {

using Eigen::Vector3d;

StressGauge::StressGauge(const Section& section, const RodModel& model)
    : section_(section),
      model_(model),
      unit_stress_{StressOf(section, {.tension = 1}).von_mises,
                   StressOf(section, {.torsion = 1}).von_mises,
                   StressOf(section, {.bending_in_width = 1}).von_mises,
                   StressOf(section, {.bending_in_thickness = 1}).von_mises} {}

SectionStress StressGauge::AtVertex(const RodShape& shape, const Readings& readings,
                                    int vertex) const {
  const Vector3d moment = readings.moments->row(vertex);
  const auto about = [&](const Triples& axes) {
    return moment.dot((axes.row(vertex - 1) + axes.row(vertex)).normalized());
  };
  const int after = std::min(vertex, model_.edges - 1);
  return StressOf(section_,
                  {.tension = ((*readings.tensions)[vertex - 1] + (*readings.tensions)[after]) / 2,
                   .torsion = about(shape.tangents),
                   .bending_in_width = about(shape.normals),
                   .bending_in_thickness = about(shape.widths)});
}

void StressGauge::Record(const RodMotion& motion, const Readings& readings,
                         RunSummary* summary) const {
  const RodShape& shape = motion.shape;
  if (!summary->peak_stress) summary->peak_stress = {.position = ToVec3(shape.position(0))};
  PeakStress& peak = *summary->peak_stress;
  for (int i = 1; i < model_.nodes - 1; ++i) {
    // Stresses add up to their sum at most, which is quick to take. The sum of two neighbouring
    // axes is at least 1.8 long where the wire turns by an eighth of a circle or less.
    const auto about = [&](const Triples& axes) {
      return std::abs(readings.moments->row(i).dot(axes.row(i - 1) + axes.row(i)));
    };
    const double tension =
        std::max(std::abs((*readings.tensions)[i - 1]), std::abs((*readings.tensions)[i]));
    const double bound = unit_stress_[0] * tension + (unit_stress_[1] * about(shape.tangents) +
                                                      unit_stress_[2] * about(shape.normals) +
                                                      unit_stress_[3] * about(shape.widths)) /
                                                         1.8;
    if (bound <= peak.von_mises && shape.tangents.row(i - 1).dot(shape.tangents.row(i)) > 0.7)
      continue;
    const SectionStress stress = AtVertex(shape, readings, i);
    if (stress.von_mises <= peak.von_mises) continue;
    peak = {stress.von_mises, stress.shear, model_.arc[i] / model_.arc.back(),
            ToVec3(shape.position(i)), motion.time};
  }
}

void StressGauge::Observe(const RodShape& shape, const Readings& readings, int first_edge,
                          int last_edge, Frame* frame) const {
  const auto force = [&](int edge) -> Vector3d {
    edge = model_.closed ? edge : std::clamp(edge, first_edge, last_edge);
    const Vector3d tangent = shape.tangents.row(edge);
    const int vertex = edge == 0 && model_.closed ? model_.edges : edge;
    const Vector3d net = readings.moments->row(vertex) - readings.moments->row(edge + 1);
    return (*readings.tensions)[edge] * tangent + net.cross(tangent) / shape.lengths[edge];
  };
  for (int node = 0; node < model_.point_count(); ++node) {
    int vertex = node == 0 ? model_.edges : node;
    if (!model_.closed)
      vertex = std::clamp(node, std::max(first_edge, 1), std::min(last_edge + 1, model_.edges - 1));
    const Vector3d mean = (force(model_.EdgeBefore(node)) + force(model_.EdgeAfter(node))) / 2;
    // A tip has no vertex. Its moment is the next one's, carried over the edge between.
    Vector3d moment = readings.moments->row(vertex);
    if (model_.IsTip(node) && std::abs(vertex - node) == 1)
      moment += (shape.position(vertex) - shape.position(node)).cross(mean);
    frame->wire_forces.push_back(ToVec3(mean));
    frame->wire_moments.push_back(ToVec3(moment));
    frame->stress.push_back(AtVertex(shape, readings, vertex).von_mises);
  }
}

}  // namespace slinky::rod
