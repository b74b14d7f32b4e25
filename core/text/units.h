// Quantities with units, such as "33 mm" and "7.85 g/cm³".
#ifndef SLINKY_CORE_TEXT_UNITS_H_
#define SLINKY_CORE_TEXT_UNITS_H_

#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace slinky::text {

// Powers of the base units.
struct Dimension {
  int metre = 0;
  int kilogram = 0;
  int second = 0;
  int radian = 0;

  bool operator==(const Dimension&) const = default;
};

inline constexpr Dimension kPureNumber{};
inline constexpr Dimension kLength{1, 0, 0};
inline constexpr Dimension kMass{0, 1, 0};
inline constexpr Dimension kTime{0, 0, 1};
inline constexpr Dimension kAngle{0, 0, 0, 1};
inline constexpr Dimension kRate{0, 0, -1};
inline constexpr Dimension kVelocity{1, 0, -1};
inline constexpr Dimension kAngularVelocity{0, 0, -1, 1};
inline constexpr Dimension kAcceleration{1, 0, -2};
inline constexpr Dimension kForce{1, 1, -2};
inline constexpr Dimension kTorque{2, 1, -2};
inline constexpr Dimension kStiffness{0, 1, -2};
inline constexpr Dimension kPressure{-1, 1, -2};
inline constexpr Dimension kDensity{-3, 1, 0};

// What one `unit` is in SI units. No unit gives 1; one of another dimension is an error.
absl::StatusOr<double> UnitInSi(std::string_view unit, Dimension dimension);

// What a unit measures, if it is one. No unit is a pure number.
std::optional<Dimension> DimensionOf(std::string_view unit);

// Whether `text` is a unit of any dimension.
bool IsUnit(std::string_view text);

// A finite number with an optional unit, in SI units. "33 mm" is the same double as "0.033". A
// decimal comma is taken unless it could separate thousands.
absl::StatusOr<double> ParseQuantity(std::string_view text, Dimension dimension);

}  // namespace slinky::text

#endif  // SLINKY_CORE_TEXT_UNITS_H_
