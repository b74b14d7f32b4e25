// Bounds on the strains between neighbouring bars.
#ifndef SLINKY_CORE_CHAIN_STRAIN_RANGE_H_
#define SLINKY_CORE_CHAIN_STRAIN_RANGE_H_

#include <algorithm>
#include <array>
#include <limits>

namespace slinky {

// Empty at first.
struct StrainRange {
  double min_stretch = std::numeric_limits<double>::infinity();   // ξ in m.
  double max_stretch = -std::numeric_limits<double>::infinity();  // ξ in m.
  double max_shear = 0;                                           // |η| in m.
  double max_bend = 0;                                            // |θ| in rad.
  double max_twist = 0;                                           // |τ| in rad; 0 for bars.

  void Include(const StrainRange& other) {
    min_stretch = std::min(min_stretch, other.min_stretch);
    max_stretch = std::max(max_stretch, other.max_stretch);
    max_shear = std::max(max_shear, other.max_shear);
    max_bend = std::max(max_bend, other.max_bend);
    max_twist = std::max(max_twist, other.max_twist);
  }

  // How far stretch, shear and bend of `met` lie beyond this range, each as a share of this range's
  // extent; 0 inside it.
  std::array<double, 3> Excesses(const StrainRange& met) const {
    // A demonstration along a line covers no shear or bend at all, and rounding is not an excess.
    constexpr double kLeastExtent = 1e-6;
    const auto share = [=](double beyond, double extent) {
      return std::max(0.0, beyond) / std::max(extent, kLeastExtent);
    };
    return {share(std::max(met.max_stretch - max_stretch, min_stretch - met.min_stretch),
                  max_stretch - min_stretch),
            share(met.max_shear - max_shear, max_shear), share(met.max_bend - max_bend, max_bend)};
  }

  // The same for twist.
  double TwistExcess(const StrainRange& met) const {
    return max_twist > 0 ? std::max(0.0, met.max_twist / max_twist - 1) : 0;
  }

  // The largest of the four.
  double Excess(const StrainRange& met) const {
    const std::array<double, 3> excesses = Excesses(met);
    return std::max({excesses[0], excesses[1], excesses[2], TwistExcess(met)});
  }

  bool operator==(const StrainRange&) const = default;
};

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_STRAIN_RANGE_H_
