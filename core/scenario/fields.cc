#include "core/scenario/fields.h"

namespace slinky::fields {

WrittenSection ToWritten(const Section& section) {
  if (section.shape == Shape::kCircle) return {Circle{section.width / 2}, section.torsion_constant};
  return {Rectangle{section.width, section.thickness}, section.torsion_constant};
}

Section FromWritten(const WrittenSection& written) {
  if (const auto* circle = std::get_if<Circle>(&written.shape)) {
    return {Shape::kCircle, 2 * circle->radius, 2 * circle->radius, written.torsion_constant};
  }
  const auto& [width, thickness] = std::get<Rectangle>(written.shape);
  return {Shape::kRectangle, width, thickness, written.torsion_constant};
}

WrittenEnd ToWritten(const End& end) {
  if (end.clamp) return {*end.clamp, end.mass};
  return {Free{}, end.mass};
}

End FromWritten(const WrittenEnd& written) {
  if (const auto* clamp = std::get_if<Clamp>(&written.support)) return {*clamp, written.mass};
  return {std::nullopt, written.mass};
}

}  // namespace slinky::fields
