// The supports at a chain's ends, which follow a drive.
#ifndef SLINKY_CORE_CHAIN_SUPPORTS_H_
#define SLINKY_CORE_CHAIN_SUPPORTS_H_

#include <array>

#include "core/base/archive.h"
#include "core/chain/model.h"
#include "core/chain/motion.h"
#include "core/scenario/drive.h"

namespace slinky::chain {

template <class Space>
class Supports final : public Guide<Space> {
 public:
  using Poses = typename Space::Poses;
  using Vectors = typename Space::Vectors;

  // Both must outlive it.
  Supports(const Model<Space>& model, const Drive& drive) : model_(model), drive_(drive) {}

  // Takes the end's present pose as the one that the drive's poses are relative to.
  void Grip(int end, const Poses& poses);

  // Prepares Place for the times from `begin` to `end`, between which the drive has no event.
  // Returns whether anything that is held moves then.
  bool Plan(double begin, double end);

  void Place(double time, Poses* poses, Vectors* velocities) const override;
  // The same for the velocities alone, which jump at an event.
  void PlaceVelocities(double time, const Poses& poses, Vectors* velocities) const;

  // The rate of change of a held end's velocities, which only a sine gives it.
  std::array<double, Space::kDofs> Acceleration(int end, double time, const Poses& poses) const;

  void Save(ArchiveWriter* archive) const;
  void Restore(ArchiveReader* archive);

 private:
  struct End {
    std::array<double, Space::kCoordinates> origin{};
    bool held = false;
  };

  // Overwrites a body's translations or their rates with `target`, but for the part along a slider.
  template <class Values>
  void Translate(int end, const Vec3& target, Values* values) const;

  const Model<Space>& model_;
  const Drive& drive_;
  std::array<End, 2> ends_;
  // The earliest time at which the drive gives the velocities of the planned interval.
  double inside_ = 0;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_SUPPORTS_H_
