#include "core/rod/contact/turn_sweep.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/rod/contact/turn_sweep.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/rod/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::rod::HWY_NAMESPACE {

HWY_INLINE Lane3 Choose(LaneMask mask, const Lane3& yes, const Lane3& no) {
  return {hn::IfThenElse(mask, yes.x, no.x), hn::IfThenElse(mask, yes.y, no.y),
          hn::IfThenElse(mask, yes.z, no.z)};
}
HWY_INLINE Lane3 Unit(const Lane3& v) { return Times(v, All(1) / hn::Sqrt(Dot(v, v))); }
HWY_INLINE Lane3 Lerp(const Lane3& from, const Lane3& to, Lane share) {
  return Plus(from, Times(Minus(to, from), share));
}

// The values at the nodes or edges before those from `i` on. The first of all stands for itself.
HWY_INLINE Lane3 ReadBefore(const Triples& values, int i, int back = 1) {
  if (i >= back) return Read(values, i - back);
  double rows[3][kLanes];
  for (int k = 0; k < 3; ++k) {
    for (int lane = 0; lane < kLanes; ++lane)
      rows[k][lane] = values(std::max(i + lane - back, 0), k);
  }
  return {hn::LoadU(kTag, rows[0]), hn::LoadU(kTag, rows[1]), hn::LoadU(kTag, rows[2])};
}

// As WirePairs::Abreast, from how far a point lies ahead of both of an edge's planes.
HWY_INLINE Lane ShareBetween(Lane first, Lane second) {
  return hn::IfThenZeroElse(first <= All(0),
                            hn::IfThenElse(second >= All(0), All(1), first / (first - second)));
}

// The feet of consecutive nodes. They lie about equally far ahead, so a few plain loads fetch what
// would otherwise be gathered.
struct Feet {
  HWY_INLINE Lane3 Fetch(const Triples& values, int shift) const {
    Lane3 fetched = Read(values, first_node + least + shift);
    for (int d = least + 1; d <= most; ++d)
      fetched = Choose(ahead == All(d), Read(values, first_node + d + shift), fetched);
    return fetched;
  }

  int first_node;
  Lane ahead;
  int least, most;  // They bound `ahead`.
};

// Walks from `guess` edges ahead to the edge whose two planes each node lies between.
HWY_INLINE Feet FindFeet(const TurnSweep& sweep, const Triples& positions, int i, int guess) {
  const int turn = sweep.model.nodes_per_cycle, last = sweep.model.edges - 1;
  const int nearest = turn / 4, furthest = std::min(2 * turn, last - i);
  guess = std::clamp(guess, nearest, furthest);
  const Lane3 point = Read(positions, i);
  const auto has_passed = [&](int d) HWY_ATTR {
    const Lane ahead = Dot(Minus(point, Read(positions, i + d)), Read(sweep.tangents, i + d));
    return hn::And(ahead >= All(0), Before(last + 1, i + d));
  };
  Feet feet{i, All(guess), guess, guess};
  for (LaneMask walks = Before(sweep.count, i); feet.most < furthest; ++feet.most) {
    walks = hn::And(walks, has_passed(feet.most + 1));
    if (hn::AllFalse(kTag, walks)) break;
    feet.ahead = feet.ahead + Only(walks, All(1));
  }
  for (LaneMask walks = hn::And(Before(sweep.count, i), feet.ahead == All(guess));
       feet.least > nearest; --feet.least) {
    walks = hn::AndNot(has_passed(feet.least), walks);
    if (hn::AllFalse(kTag, walks)) break;
    feet.ahead = feet.ahead - Only(walks, All(1));
  }
  return feet;
}

HWY_INLINE void Gather(const RodShape& shape, Triples& positions, Triples& tangents) {
  for (int i = 0; i < shape.nodes; i += kLanes) {
    Lane3 position;
    Lane twist;
    hn::LoadInterleaved4(kTag, shape.dofs.data() + 4 * i, position.x, position.y, position.z,
                         twist);
    Write(position, positions, i);
    Write(Plus(ReadBefore(shape.tangents, i), Read(shape.tangents, i)), tangents, i);
  }
  tangents.row(shape.nodes - 1) = 2 * shape.tangents.row(shape.nodes - 2);
}

HWY_INLINE Lane Rise(const RodShape& at, const TurnSweep& sweep, int i, const Lane3& other) {
  const Lane3 from = ReadBefore(sweep.positions, i), to = Read(sweep.positions, i);
  const Lane along = ShareBetween(Dot(Minus(other, from), ReadBefore(sweep.tangents, i)),
                                  Dot(Minus(other, to), Read(sweep.tangents, i)));
  const Lane3 normal = Unit(Plus(ReadBefore(at.normals, i),
                                 Lerp(ReadBefore(at.normals, i, 2), Read(at.normals, i), along)));
  return All(sweep.model.hand) * Dot(normal, Minus(other, Lerp(from, to, along)));
}

// Without a profile this is TurnSweep::Begin, and `at` is `start`.
void SweepKernel(const RodShape& start, const RodShape& at, const Profile* profile,
                 TurnSweep* sweep) {
  Triples& positions = profile ? sweep->positions : sweep->start_positions;
  Gather(at, positions, sweep->tangents);
  const Lane hand = All(sweep->model.hand);
  int guess = sweep->model.nodes_per_cycle;
  for (int i = 0; i < sweep->count; i += kLanes) {
    const Feet feet = FindFeet(*sweep, positions, i, guess);
    Write(feet.ahead, sweep->edges_ahead, i);
    // The next run's guess does not wait for this one's arithmetic.
    guess = (feet.least + feet.most + 1) / 2;
    if (feet.most - feet.least > 1) guess = static_cast<int>(sweep->edges_ahead[i + kLanes - 1]);

    const Lane3 point = Read(positions, i);
    const Lane3 from = feet.Fetch(positions, 0), to = feet.Fetch(positions, 1);
    const Lane3 tangent_from = feet.Fetch(sweep->tangents, 0);
    const Lane3 tangent_to = feet.Fetch(sweep->tangents, 1);
    const Lane along =
        ShareBetween(Dot(Minus(point, from), tangent_from), Dot(Minus(point, to), tangent_to));
    const Lane3 foot = Lerp(from, to, along), offset = Minus(foot, point);
    const Lane3 normal = Times(Unit(Plus(ReadBefore(at.normals, i), Read(at.normals, i))), hand);
    const Lane height = Dot(normal, offset);
    Write(along, sweep->along, i);
    Write(height, sweep->height, i);
    Write(Dot(Read(at.widths, i), offset), sweep->aside, i);
    if (!profile) continue;
    const Lane near = All(sweep->NearBetweenNodes(*profile));
    if (hn::AllFalse(kTag, height < near) && (i == 0 || sweep->height[i - 1] >= hn::GetLane(near)))
      continue;

    const Lane3 before = Minus(
        Lerp(feet.Fetch(sweep->start_positions, 0), feet.Fetch(sweep->start_positions, 1), along),
        Read(sweep->start_positions, i));
    const Lane start_height = hand * Dot(Read(start.normals, i), before);
    const Lane start_aside = Dot(Read(start.widths, i), before);
    Write(start_height, sweep->start_height, i);
    Write(start_aside, sweep->start_aside, i);
    Write(hn::Min(Rise(at, *sweep, i, from), Rise(at, *sweep, i, feet.Fetch(positions, -1))),
          sweep->rise, i);

    // WirePairs::Between, where the foot lies over the prism's face at both ends of the step.
    const Lane3 tangent = Read(at.tangents, i);
    const Lane3 width = Unit(Cross(normal, tangent)), up = Cross(tangent, width);
    const Lane3 sliding = Lerp(tangent_from, tangent_to, along);
    const Lane3 across = Minus(up, Times(sliding, Dot(up, sliding) / Dot(sliding, sliding)));
    const Lane3 push = Unit(across);
    const Lane extent =
        hn::Max(hn::Max(hn::Abs(Dot(width, offset)), hn::Abs(Dot(tangent, offset))),
                hn::Max(hn::Abs(start_aside), hn::Abs(Dot(Read(start.tangents, i), before))));
    const double core = 2 * (profile->half_thickness - profile->corner_radius());
    const LaneMask plain = hn::And(start_height > All(core), Dot(across, across) > All(0.5));
    Write(hn::IfThenElse(plain, extent, All(INFINITY)), sweep->face_needed, i);
    Write(Dot(up, offset) - All(profile->stacked_pitch()), sweep->face_gap, i);
    Write(Times(push, All(-1)), sweep->face_normals, i);
    Write(Minus(foot, Times(push, All(profile->size() / 2))), sweep->face_points, i);
  }
}

}  // namespace slinky::rod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::rod {

HWY_EXPORT(SweepKernel);

TurnSweep::TurnSweep(const RodModel& of)
    : model(of), count(of.is_coil() ? of.edges - of.nodes_per_cycle / 4 : 0) {
  if (count == 0) return;
  for (Triples* triples : {&start_positions, &positions, &tangents, &face_normals, &face_points})
    *triples = ZeroTriples(model.nodes);
  for (Eigen::VectorXd* scalars : {&edges_ahead, &along, &height, &aside, &start_height,
                                   &start_aside, &rise, &face_needed, &face_gap}) {
    *scalars = ZeroScalars(model.nodes);
  }
}

int TurnSweep::CountAbreast() const {
  for (int node = std::max(model.edges - 1 - 2 * model.nodes_per_cycle, 0); node < count; ++node) {
    if (IsPastTheEnd(node)) return node + 1;
  }
  return count;
}

void TurnSweep::Begin(const RodShape& start) {
  HWY_DYNAMIC_DISPATCH(SweepKernel)(start, start, nullptr, this);
}

void TurnSweep::Follow(const RodShape& start, const RodShape& at, const Profile& profile) {
  HWY_DYNAMIC_DISPATCH(SweepKernel)(start, at, &profile, this);
}

}  // namespace slinky::rod
#endif  // HWY_ONCE
