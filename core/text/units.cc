#include "core/text/units.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <numbers>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "core/text/number.h"

namespace slinky::text {
namespace {

// factor × 10^decade SI units. The decade is kept apart so that metric units convert exactly.
struct Unit {
  Dimension dimension;
  int decade = 0;
  double factor = 1;
};

struct NamedUnit {
  const char* name;
  Unit unit;
};

constexpr double kPi = std::numbers::pi;
constexpr double kInch = 0.0254, kPound = 0.45359237, kGravity = 9.80665;
constexpr double kPsi = kPound * kGravity / (kInch * kInch);

constexpr NamedUnit kUnits[] = {
    {"m", {kLength}},
    {"km", {kLength, 3}},
    {"cm", {kLength, -2}},
    {"mm", {kLength, -3}},
    {"um", {kLength, -6}},
    {"nm", {kLength, -9}},
    {"in", {kLength, 0, kInch}},
    {"ft", {kLength, 0, 12 * kInch}},
    {"kg", {kMass}},
    {"g", {kMass, -3}},
    {"mg", {kMass, -6}},
    {"Mg", {kMass, 3}},
    {"lb", {kMass, 0, kPound}},
    {"oz", {kMass, 0, kPound / 16}},
    {"s", {kTime}},
    {"sec", {kTime}},
    {"ms", {kTime, -3}},
    {"us", {kTime, -6}},
    {"min", {kTime, 0, 60}},
    {"h", {kTime, 0, 3600}},
    {"rad", {kAngle}},
    {"deg", {kAngle, 0, kPi / 180}},
    {"turn", {kAngle, 0, 2 * kPi}},
    {"turns", {kAngle, 0, 2 * kPi}},
    {"N", {kForce}},
    {"mN", {kForce, -3}},
    {"kN", {kForce, 3}},
    {"MN", {kForce, 6}},
    {"lbf", {kForce, 0, kPound* kGravity}},
    {"Nm", {kTorque}},
    {"Nmm", {kTorque, -3}},
    {"mNm", {kTorque, -3}},
    {"Pa", {kPressure}},
    {"kPa", {kPressure, 3}},
    {"MPa", {kPressure, 6}},
    {"GPa", {kPressure, 9}},
    {"psi", {kPressure, 0, kPsi}},
    {"ksi", {kPressure, 3, kPsi}},
    {"Hz", {kRate}},
    {"kHz", {kRate, 3}},
    {"%", {kPureNumber, -2}},
};

std::string Describe(Dimension dimension) {
  constexpr std::pair<Dimension, const char*> kNames[] = {
      {kPureNumber, "a pure number"},
      {kLength, "a length (m, cm, mm, in)"},
      {kMass, "a mass (kg, g, lb)"},
      {kTime, "a time (s, ms, min)"},
      {kAngle, "an angle (rad, deg, turn)"},
      {kRate, "a rate (1/s, Hz)"},
      {kVelocity, "a velocity (m/s)"},
      {kAngularVelocity, "an angular velocity (rad/s)"},
      {kAcceleration, "an acceleration (m/s^2)"},
      {kForce, "a force (N, mN, lbf)"},
      {kTorque, "a torque (N*m)"},
      {kStiffness, "a stiffness (N/m)"},
      {kPressure, "a pressure (Pa, MPa, GPa, psi)"},
      {kDensity, "a density (kg/m^3, g/cm^3)"}};
  for (const auto& [named, name] : kNames) {
    if (named == dimension) return name;
  }
  return "another kind of quantity";
}

// Letter case is forgiven where it decides nothing.
const Unit* FindUnit(const std::string& name) {
  const Unit* similar = nullptr;
  int similar_count = 0;
  for (const NamedUnit& known : kUnits) {
    if (name == known.name) return &known.unit;
    if (absl::EqualsIgnoreCase(name, known.name)) {
      similar = &known.unit;
      ++similar_count;
    }
  }
  return similar_count == 1 ? similar : nullptr;
}

// Multiplies `product` by a term such as "cm3" or "s-1", or divides it if `sign` is -1.
bool Multiply(const std::string& term, int sign, Unit& product) {
  const size_t digits = term.find_first_of("-0123456789");
  int power = 1;
  if (digits != std::string::npos && !absl::SimpleAtoi(term.substr(digits), &power)) return false;
  const Unit* unit = FindUnit(term.substr(0, digits));
  if (unit == nullptr || power < -4 || power > 4) return false;
  power *= sign;
  product.dimension.metre += power * unit->dimension.metre;
  product.dimension.kilogram += power * unit->dimension.kilogram;
  product.dimension.second += power * unit->dimension.second;
  product.dimension.radian += power * unit->dimension.radian;
  product.decade += power * unit->decade;
  product.factor *= std::pow(unit->factor, power);
  return true;
}

std::optional<Unit> ParseUnit(std::string_view written) {
  if (written.size() > 40) return std::nullopt;
  std::string text(written);
  absl::StrReplaceAll({{"µ", "u"}, {"μ", "u"}, {"°", "deg"}, {"·", " "}, {"⋅", " "}}, &text);
  absl::StrReplaceAll({{"⁻", "-"}, {"¹", "1"}, {"²", "2"}, {"³", "3"}}, &text);
  absl::StrReplaceAll({{"**", ""}, {"^", ""}, {"*", " "}}, &text);
  if (text.starts_with("1/")) text.erase(0, 1);
  Unit product;
  int sign = 1;
  bool any = false;
  for (size_t at = 0; at < text.size();) {
    const size_t end = std::min(text.find_first_of(" /", at), text.size());
    if (end > at) {
      if (!Multiply(text.substr(at, end - at), sign, product)) return std::nullopt;
      any = true;
    }
    if (end < text.size() && text[end] == '/') sign = -1;
    at = end + 1;
  }
  if (!any) return std::nullopt;
  return product;
}

absl::StatusOr<Unit> UnitOf(std::string_view text, Dimension dimension) {
  if (text.empty()) return Unit{dimension};
  const std::optional<Unit> unit = ParseUnit(text);
  if (!unit) {
    return absl::InvalidArgumentError(
        absl::StrCat(Quote(text), " is not a known unit; give ", Describe(dimension)));
  }
  if (unit->dimension != dimension) {
    return absl::InvalidArgumentError(absl::StrCat(
        Quote(text), " measures ", Describe(unit->dimension), "; give ", Describe(dimension)));
  }
  return *unit;
}

// Moves the decimal point in the number's shortest text, which rounds once where a product would
// round twice.
double ToSi(double value, const Unit& unit) {
  if (unit.decade != 0) {
    std::array<char, 32> buffer;
    const std::string text(
        buffer.data(),
        std::to_chars(buffer.data(), buffer.data() + 32, value, std::chars_format::scientific).ptr);
    const size_t e = text.find('e');
    const int exponent = std::stoi(text.substr(e + 1)) + unit.decade;
    if (!absl::SimpleAtod(absl::StrCat(text.substr(0, e + 1), exponent), &value)) return NAN;
  }
  return value * unit.factor;
}

}  // namespace

absl::StatusOr<double> UnitInSi(std::string_view unit, Dimension dimension) {
  SLINKY_ASSIGN_OR_RETURN(const Unit parsed, UnitOf(Trim(unit), dimension));
  return ToSi(1, parsed);
}

std::optional<Dimension> DimensionOf(std::string_view unit) {
  if (unit.empty()) return kPureNumber;
  const std::optional<Unit> parsed = ParseUnit(unit);
  return parsed ? std::optional(parsed->dimension) : std::nullopt;
}

bool IsUnit(std::string_view text) { return ParseUnit(text).has_value(); }

absl::StatusOr<double> ParseQuantity(std::string_view text, Dimension dimension) {
  text = Trim(text);
  const auto refuse = [&](const std::string& why) {
    return absl::InvalidArgumentError(absl::StrCat(Quote(text), " ", why));
  };
  // The number is the longest beginning that reads as one.
  std::optional<Number> number;
  size_t length = std::min<size_t>(text.size(), 400);
  while (length > 0 && !(number = ParseNumber(text.substr(0, length)))) --length;
  const std::string_view rest = Trim(text.substr(length));
  if (!number || (rest.find_first_of("0123456789.,+-") == 0 && !rest.starts_with("1/"))) {
    return refuse("is not a number; give " + Describe(dimension));
  }
  if (!std::isfinite(number->value)) return refuse("is not a finite number");
  if (number->mark == ',' && number->could_be_thousands) {
    return refuse("is ambiguous: its comma may mark decimals or thousands; write a point or none");
  }
  SLINKY_ASSIGN_OR_RETURN(const Unit unit, UnitOf(rest, dimension));
  const double value = ToSi(number->value, unit);
  if (!std::isfinite(value)) return refuse("is too large");
  return value;
}

}  // namespace slinky::text
