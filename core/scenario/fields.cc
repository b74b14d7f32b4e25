#include "core/scenario/fields.h"

namespace slinky::fields {

WrittenSection ToWritten(const Section& section) {
  if (section.shape == Shape::kCircle) return {Circle{section.width / 2}, section.torsion_constant};
  if (section.shape == Shape::kTube) {
    return {Tube{section.width / 2, section.wall}, section.torsion_constant};
  }
  return {Rectangle{section.width, section.thickness}, section.torsion_constant};
}

Section FromWritten(const WrittenSection& written) {
  if (const auto* circle = std::get_if<Circle>(&written.shape)) {
    return {Shape::kCircle, 2 * circle->radius, 2 * circle->radius, written.torsion_constant};
  }
  if (const auto* tube = std::get_if<Tube>(&written.shape)) {
    return {Shape::kTube, 2 * tube->radius, 2 * tube->radius, written.torsion_constant, tube->wall};
  }
  const auto& [width, thickness] = std::get<Rectangle>(written.shape);
  return {Shape::kRectangle, width, thickness, written.torsion_constant};
}

WrittenEnd ToWritten(const End& end) {
  if (!end.clamp) return {Free{}, end.mass};
  if (end.clamp->support == Support::kPin) return {Pin{*end.clamp}, end.mass};
  if (end.clamp->support == Support::kSlider) return {Slider{*end.clamp}, end.mass};
  return {*end.clamp, end.mass};
}

End FromWritten(const WrittenEnd& written) {
  End end{.mass = written.mass};
  if (const auto* clamp = std::get_if<Clamp>(&written.support)) {
    end.clamp = *clamp;
  } else if (const auto* pin = std::get_if<Pin>(&written.support)) {
    end.clamp.emplace(*pin).support = Support::kPin;
  } else if (const auto* slider = std::get_if<Slider>(&written.support)) {
    end.clamp.emplace(*slider).support = Support::kSlider;
  }
  return end;
}

}  // namespace slinky::fields
