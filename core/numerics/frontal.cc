#include "core/numerics/frontal.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "core/numerics/grow.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/numerics/frontal.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/numerics/quad-inl.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<double, Frontal::kChunk>;
using Lane = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(kTag));

HWY_INLINE Lane All(double value) { return hn::Set(kTag, value); }
HWY_INLINE Lane Read(const double* from) { return hn::Load(kTag, from); }
HWY_INLINE void Write(Lane value, double* to) { hn::Store(value, kTag, to); }
HWY_INLINE double Sum(Lane value) { return hn::GetLane(hn::SumOfLanes(kTag, value)); }
// The lane of `slot` in the vector that begins at slot `first`, if it is there.
HWY_INLINE hn::Mask<Tag> LaneOf(int slot, int first) {
  return hn::Eq(hn::Iota(kTag, 0), All(slot - first));
}

// The matrix of the front. Its two nodes' blocks are in registers.
struct Front {
  // The rows that couple the nodes' eight unknowns with the forces.
  HWY_INLINE double* coupling(int row) const { return numbers + row * stride; }
  // A row of minus the forces' own block, without the identity: their compliance. It is kept up to
  // the end of the vector that holds its diagonal.
  HWY_INLINE double* compliance(int slot) const { return coupling(8 + slot); }

  // Takes the squares of kLess rows from the compliance, and adds those of the kMore after them.
  template <int kLess, int kMore>
  HWY_INLINE void Update(const double* rows, int width) const {
    // Loads bound this, so where registers allow, a loaded factor serves two vectors.
    constexpr int kPair = kLanes == Frontal::kChunk ? 2 : 1;
    for (int first = 0; first < width; first += kPair * kLanes) {
      UpdateColumns<kLess, kMore, 1>(rows, width, first, first,
                                     kPair == 1 ? width : first + kLanes);
      if (kPair == 2 && first + kLanes < width)
        UpdateColumns<kLess, kMore, kPair>(rows, width, first, first + kLanes, width);
    }
  }

  // For kVectors vectors from column `first` on, in the rows from `begin` to `end`.
  template <int kLess, int kMore, int kVectors>
  HWY_INLINE void UpdateColumns(const double* rows, int width, int first, int begin,
                                int end) const {
    constexpr int kCount = kLess + kMore;
    Lane left[kCount][kVectors];
    for (int k = 0; k < kCount; ++k) {
      for (int v = 0; v < kVectors; ++v) left[k][v] = Read(rows + k * width + first + v * kLanes);
    }
    double* at = compliance(begin) + first;
    for (int slot = begin; slot < end; ++slot, at += stride) {
      Lane sums[kVectors];
      for (int v = 0; v < kVectors; ++v) sums[v] = Read(at + v * kLanes);
      for (int k = 0; k < kCount; ++k) {
        const Lane right = All(rows[k * width + slot]);
        for (int v = 0; v < kVectors; ++v) {
          sums[v] = k < kLess ? hn::NegMulAdd(left[k][v], right, sums[v])
                              : hn::MulAdd(left[k][v], right, sums[v]);
        }
      }
      for (int v = 0; v < kVectors; ++v) Write(sums[v], at + v * kLanes);
    }
  }

  HWY_INLINE void AddSquare(const double* u) {
    own.AddOuter(QuadAt(u), u);
    between.AddOuter(QuadAt(u + 4), u);
    next.AddOuter(QuadAt(u + 4), u + 4);
  }

  HWY_INLINE void Couple(int slot, const double* u) const {
    const int first = slot / kLanes * kLanes;
    const auto lane = LaneOf(slot, first);
    for (int row = 0; row < 8; ++row) {
      double* at = coupling(row) + first;
      Write(Read(at) + hn::IfThenElseZero(lane, All(u[row])), at);
    }
  }

  // Eliminates the force in `slot`, and writes its row after the `pending` ones at `rows`, whose
  // squares the compliance has yet to lose.
  HWY_INLINE void Close(int slot, const double* u, int pending, int width, double* rows,
                        Frontal::Pivot* pivot) {
    double* row = rows + pending * width;
    // With the identity in it, the row's square leaves the slot at zero but for rounding.
    double diagonal = compliance(slot)[slot] + 1;
    double* own_vector = compliance(slot) + slot / kLanes * kLanes;
    Write(Read(own_vector) + hn::IfThenElseZero(LaneOf(slot, slot / kLanes * kLanes), All(1)),
          own_vector);
    for (int k = 0; k < pending; ++k) diagonal -= rows[k * width + slot] * rows[k * width + slot];
    const double inverse = pivot->inverse = std::sqrt(diagonal) * (1 / diagonal);
    double* on_edge = pivot->on_edge;
    for (const int half : {0, 4}) {
      const Quad coupled{coupling(half)[slot], coupling(half + 1)[slot], coupling(half + 2)[slot],
                         coupling(half + 3)[slot]};
      QuadAt(on_edge + half) = (coupled + QuadAt(u + half)) * inverse;
    }
    AddSquare(on_edge);

    const int kept = (slot / kLanes + 1) * kLanes;
    for (int other = kept; other < width; ++other) row[other] = compliance(other)[slot];
    for (int first = 0; first < width; first += kLanes) {
      const auto lane = LaneOf(slot, first);
      Lane column = Read((first < kept ? compliance(slot) : row) + first);
      for (int k = 0; k < pending; ++k)
        column = hn::NegMulAdd(Read(rows + k * width + first), All(rows[k * width + slot]), column);
      column = column * All(inverse);
      Write(column, row + first);
      for (int k = 0; k < 8; ++k) {
        double* at = coupling(k) + first;
        Write(hn::IfThenZeroElse(lane, hn::NegMulAdd(column, All(on_edge[k]), Read(at))), at);
      }
    }
  }

  // Writes the four rows of the first node, given its column of the band's factor.
  HWY_INLINE void EliminateCoupling(const double* inverse, const double* below,
                                    const double* two_below, int width, double* rows) const {
    for (int first = 0; first < width; first += kLanes) {
      Lane solved[4];
      for (int r = 0; r < 4; ++r) {
        solved[r] = Read(coupling(0) + first) * All(inverse[r]);
        for (int c = 1; c <= r; ++c)
          solved[r] = hn::MulAdd(Read(coupling(c) + first), All(inverse[4 * c + r]), solved[r]);
        Write(solved[r], rows + r * width + first);
      }
      for (int r = 0; r < 4; ++r) {
        Lane near = Read(coupling(4 + r) + first), far = hn::Zero(kTag);
        for (int c = 0; c < 4; ++c) {
          near = hn::NegMulAdd(solved[c], All(below[4 * c + r]), near);
          far = hn::NegMulAdd(solved[c], All(two_below[4 * c + r]), far);
        }
        Write(near, coupling(r) + first);
        Write(far, coupling(4 + r) + first);
      }
    }
  }

  double* numbers;
  std::ptrdiff_t stride;
  Tile own, between, next;
};

// A contact with friction has three forces. So many share the node's pass over the compliance.
constexpr int kBatch = 3;

// Closes, opens and continues the springs at a node. The last `pending` rows before `rows`, where
// the node's own go, are still to be taken from the compliance.
HWY_INLINE void MeetSprings(const Springs& springs, int node, Frontal::Data& data, Front& front,
                            double*& rows, int& pending) {
  const Frontal::Stop& stop = data.stops[node];
  const int width = stop.width;
  rows = reinterpret_cast<double*>(data.rows.data()) + stop.rows;
  for (int e = stop.closing; e < stop.opening; ++e, ++pending, rows += width) {
    if (pending == kBatch) {
      front.Update<kBatch, 0>(rows - kBatch * width, width);
      pending = 0;
    }
    const auto [piece, slot] = data.events[e];
    front.Close(slot, springs.pieces()[piece].u.data(), pending, width, rows - pending * width,
                &data.pivots[e]);
  }
  for (int e = stop.opening; e < data.stops[node + 1].closing; ++e) {
    const auto [piece, slot] = data.events[e];
    const double* u = springs.pieces()[piece].u.data();
    if (slot < 0) {
      front.AddSquare(u);
    } else {
      front.Couple(slot, u);
    }
  }
}

bool FactorNodes(const Springs& springs, int begin, int end, Frontal::Data* data, Skyline* band) {
  // Past the last node the band goes on with zeros.
  Skyline::Block beyond{};
  const int nodes = band->rows();
  const auto block = [&](int row, int column) HWY_ATTR {
    return (row < nodes ? band->row(row)[column] : beyond).entries;
  };
  Front front{reinterpret_cast<double*>(data->front.data()), data->widest,
              Tile::Load(block(begin, begin)), Tile::Load(block(begin + 1, begin)),
              Tile::Load(block(begin + 1, begin + 1))};
  const bool has_springs = !data->stops.empty();
  for (int i = begin; i < end; ++i) {
    double* rows = nullptr;
    int pending = 0;
    if (has_springs) MeetSprings(springs, i, *data, front, rows, pending);
    double *inverse = block(i, i), *below = block(i + 1, i), *two_below = block(i + 2, i);
    if (!InvertFactor(front.own, inverse)) return false;
    const Tile near = front.between.TimesLowerTransposed(inverse);
    const Tile far = Tile::Load(two_below).TimesLowerTransposed(inverse);
    near.Store(below);
    far.Store(two_below);
    front.own = front.next;
    front.own.SubtractProduct(near, below);
    front.between = Tile::Load(block(i + 2, i + 1));
    front.between.SubtractProduct(far, below);
    front.next = Tile::Load(block(i + 2, i + 2));
    front.next.SubtractProduct(far, two_below);
    const int width = has_springs ? data->stops[i].width : 0;
    if (width == 0) continue;
    front.EliminateCoupling(inverse, below, two_below, width, rows);
    rows -= pending * width;
    if (pending == 0) front.Update<0, 4>(rows, width);
    if (pending == 1) front.Update<1, 4>(rows, width);
    if (pending == 2) front.Update<2, 4>(rows, width);
    if (pending == 3) front.Update<3, 4>(rows, width);
  }
  front.own.Store(block(end, end));
  front.between.Store(block(end + 1, end));
  front.next.Store(block(end + 1, end + 1));
  return true;
}

// Both passes of a solve keep the front's forces in `forces`. A free slot holds what its last force
// left there, which the rows multiply by zero.
HWY_INLINE void SolveForward(const Frontal::Data& data, const Skyline& band, double* forces,
                             double* closed, double* x) {
  const int nodes = band.rows();
  Quad own = QuadAt(x), next = nodes > 1 ? QuadAt(x + 4) : Quad{}, product;
  for (int i = 0; i < nodes; ++i) {
    const int width = data.stops.empty() ? 0 : data.stops[i].width;
    const double* rows = nullptr;
    if (width > 0) {
      rows = data.rows.front().entries + data.stops[i].rows;
      for (int e = data.stops[i].closing; e < data.stops[i].opening; ++e, rows += width) {
        const Frontal::Pivot& pivot = data.pivots[e];
        const double force = closed[e] = forces[data.events[e].slot] * pivot.inverse;
        own += QuadAt(pivot.on_edge) * force;
        next += QuadAt(pivot.on_edge + 4) * force;
        for (int k = 0; k < width; k += kLanes)
          Write(hn::NegMulAdd(Read(rows + k), All(force), Read(forces + k)), forces + k);
      }
    }
    Quad solved;
    Multiply(band.row(i)[i].entries, own, solved);
    QuadAt(x + 4 * i) = solved;
    for (int k = 0; k < width; k += kLanes) {
      const auto term = [&](int r) HWY_ATTR { return Read(rows + r * width + k) * All(solved[r]); };
      Write(Read(forces + k) - ((term(0) + term(1)) + (term(2) + term(3))), forces + k);
    }
    if (i + 1 == nodes) break;
    Multiply(band.row(i + 1)[i].entries, solved, product);
    own = next - product;
    if (i + 2 == nodes) continue;
    Multiply(band.row(i + 2)[i].entries, solved, product);
    next = QuadAt(x + 4 * i + 8) - product;
  }
}

HWY_INLINE void SolveBackward(const Frontal::Data& data, const Skyline& band, double* forces,
                              const double* closed, double* x) {
  const int nodes = band.rows();
  Quad next{}, after_next{}, product;
  for (int i = nodes - 1; i >= 0; --i) {
    const int width = data.stops.empty() ? 0 : data.stops[i].width;
    const double* rows = nullptr;
    Quad rest = QuadAt(x + 4 * i);
    if (i + 2 < nodes) {
      MultiplyTransposed(band.row(i + 2)[i].entries, after_next, product);
      rest -= product;
    }
    if (i + 1 < nodes) {
      MultiplyTransposed(band.row(i + 1)[i].entries, next, product);
      rest -= product;
    }
    const auto times_forces = [&](const double* row) HWY_ATTR {
      Lane sum = Read(row) * Read(forces);
      for (int k = kLanes; k < width; k += kLanes)
        sum = hn::MulAdd(Read(row + k), Read(forces + k), sum);
      return Sum(sum);
    };
    if (width > 0) {
      rows = data.rows.front().entries + data.stops[i + 1].rows - 4 * width;
      rest -= Quad{times_forces(rows), times_forces(rows + width), times_forces(rows + 2 * width),
                   times_forces(rows + 3 * width)};
    }
    after_next = next;
    MultiplyTransposed(band.row(i)[i].entries, rest, next);
    QuadAt(x + 4 * i) = next;
    if (width == 0) continue;
    for (int e = data.stops[i].opening - 1; e >= data.stops[i].closing; --e) {
      rows -= width;
      const Frontal::Pivot& pivot = data.pivots[e];
      const Quad moved = QuadAt(pivot.on_edge) * next + QuadAt(pivot.on_edge + 4) * after_next;
      const double change =
          ((moved[0] + moved[1]) + (moved[2] + moved[3]) - (closed[e] + times_forces(rows))) *
          pivot.inverse;
      const int slot = data.events[e].slot, first = slot / kLanes * kLanes;
      Write(Read(forces + first) + hn::IfThenElseZero(LaneOf(slot, first), All(change)),
            forces + first);
    }
  }
}

void SolveNodes(Frontal::Data* data, const Skyline* band, double* x) {
  auto* forces = reinterpret_cast<double*>(data->front.data());
  std::fill_n(forces, data->widest, 0.0);
  SolveForward(*data, *band, forces, data->closed.data(), x);
  std::fill_n(forces, data->widest, 0.0);
  SolveBackward(*data, *band, forces, data->closed.data(), x);
}

}  // namespace slinky::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky {

HWY_EXPORT(FactorNodes);
HWY_EXPORT(SolveNodes);

// A counting sort by edge, with those that close a spring first.
void Frontal::SortEvents(int nodes, const Springs& springs) {
  const std::span<const Springs::Piece> pieces = springs.pieces();
  const int count = static_cast<int>(pieces.size());
  counts_.assign(2 * nodes + 2, 0);
  buckets_.resize(count);
  for (int spring = 0, k = 0; spring < springs.size(); ++spring) {
    const int first = k, last = first + static_cast<int>(springs[spring].size()) - 1;
    for (; k <= last; ++k) {
      buckets_[k] = 2 * pieces[k].edge + (k == last && k > first ? 0 : 1);
      ++counts_[buckets_[k] + 1];
    }
  }
  std::partial_sum(counts_.begin(), counts_.end(), counts_.begin());
  data_.stops.resize(nodes + 1);
  for (size_t i = 0; i < data_.stops.size(); ++i)
    data_.stops[i] = {.closing = counts_[2 * i], .opening = counts_[2 * i + 1]};
  data_.events.resize(count);
  for (int k = 0; k < count; ++k) data_.events[counts_[buckets_[k]]++].piece = k;
}

// The lowest that is free keeps the front narrow.
inline int Frontal::TakeSlot() {
  auto word = std::find_if(taken_.begin(), taken_.end(), [](uint64_t bits) { return ~bits != 0; });
  if (word == taken_.end()) word = taken_.insert(word, 0);
  const int bit = std::countr_one(*word);
  *word |= uint64_t{1} << bit;
  return 64 * static_cast<int>(word - taken_.begin()) + bit;
}

Frontal::Cost Frontal::Plan(int nodes, const Springs& springs) {
  data_.widest = 0;
  if (springs.size() == 0) {
    data_.stops.clear();
    return {};
  }
  SortEvents(nodes, springs);
  slots_.assign(springs.size(), -1);
  taken_.clear();
  const auto top = [&] {
    while (!taken_.empty() && taken_.back() == 0) taken_.pop_back();
    return taken_.empty() ? 0
                          : 64 * static_cast<int>(taken_.size()) - std::countl_zero(taken_.back());
  };
  size_t products = 0;
  int widest = 0;
  for (int i = 0, before = 0; i < nodes; ++i) {
    Stop &stop = data_.stops[i], &next = data_.stops[i + 1];
    for (int e = stop.closing; e < next.closing; ++e) {
      const int spring = springs.pieces()[data_.events[e].piece].spring;
      int& slot = slots_[spring];
      if (e < stop.opening) {
        taken_[slot >> 6] &= ~(uint64_t{1} << (slot & 63));
      } else if (slot < 0 && springs[spring].size() > 1) {
        slot = TakeSlot();
      }
      data_.events[e].slot = slot;
    }
    const int after = stop.closing < next.closing ? top() : before;
    stop.width = (std::max(before, after) + kChunk - 1) & -kChunk;
    before = after;
    next.rows = stop.rows + static_cast<size_t>(4 + stop.opening - stop.closing) * stop.width;
    products += (next.rows - stop.rows) * stop.width / 2;
    widest = std::max(widest, stop.width);
  }
  data_.widest = widest;
  return {.most_open = widest,
          .products = static_cast<double>(products),
          .bytes = sizeof(double) * (data_.stops.back().rows + (size_t{8} + widest) * widest)};
}

absl::Status Frontal::Factor(const Springs& springs, const std::function<bool()>& stop,
                             Skyline* band) {
  if (!data_.stops.empty()) {
    data_.pivots.resize(data_.events.size());
    data_.closed.resize(data_.events.size());
    data_.front.assign((size_t{8} + data_.widest) * data_.widest / kChunk, {});
    if (!GrowTo(data_.stops.back().rows / kChunk, stop, &data_.rows))
      return absl::CancelledError("stopped");
  }
  // A node takes as long as ten block products, and as long again for each eight forces squared.
  const double chunks = static_cast<double>(data_.widest) / kChunk;
  const int run =
      1 + static_cast<int>(Skyline::kProductsBetweenPolls / (10 * (1 + chunks * chunks)));
  for (int begin = 0; begin < band->rows(); begin += run) {
    if (begin > 0 && stop()) return absl::CancelledError("stopped");
    if (!HWY_DYNAMIC_DISPATCH(FactorNodes)(springs, begin, std::min(begin + run, band->rows()),
                                           &data_, band)) {
      return absl::AbortedError("the stiffness matrix is singular");
    }
  }
  return absl::OkStatus();
}

void Frontal::Solve(const Skyline& band, Eigen::Matrix4Xd* vector) {
  HWY_DYNAMIC_DISPATCH(SolveNodes)(&data_, &band, vector->data());
}

}  // namespace slinky
#endif  // HWY_ONCE
