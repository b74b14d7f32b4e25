#include "core/rod/elasticity.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/rod/elasticity.cc"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include "core/numerics/quad-inl.h"
#include "core/rod/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::rod::HWY_NAMESPACE {

using slinky::HWY_NAMESPACE::Quad;
using slinky::HWY_NAMESPACE::QuadAt;
using slinky::HWY_NAMESPACE::Tile;

void MoveKernel(const RodShape& from, const Dofs& step, double share, RodShape* to) {
  for (int i = 0; i < 4 * from.nodes; i += 4) {
    QuadAt(to->dofs.data() + i) = QuadAt(from.dofs.data() + i) + share * QuadAt(step.data() + i);
  }
  const Lane one = All(1);
  for (int i = 0; i < from.nodes - 1; i += kLanes) {
    const LaneMask real = Before(from.nodes - 1, i);
    Lane twist;
    const Lane3 edge = ReadEdge(to->dofs, i, twist);
    ReadEdge(step, i, twist);
    const Lane length = hn::Sqrt(Dot(edge, edge));
    const Lane3 tangent = Times(edge, one / length);
    const Lane3 old_tangent = Read(from.tangents, i);
    const Lane3 old_width = Read(from.widths, i);
    const Lane lean = Dot(old_width, tangent) / (one + Dot(old_tangent, tangent));
    Lane3 carried = Minus(old_width, Times(Plus(old_tangent, tangent), lean));
    // Keeps rounding errors from adding up over millions of steps.
    carried = Mix(carried, All(1.5) - All(0.5) * Dot(carried, carried), tangent,
                  hn::Neg(Dot(carried, tangent)));
    const Lane angle = All(share) * twist;
    const Lane3 width =
        Mix(carried, hn::Cos(kTag, angle), Cross(tangent, carried), hn::Sin(kTag, angle));
    Write(Only(real, length), to->lengths, i);
    Write(Only(real, tangent), to->tangents, i);
    Write(Only(real, width), to->widths, i);
    Write(Only(real, Cross(tangent, width)), to->normals, i);
  }
}

double MeasureKernel(const RodShape& shape, const Dofs& step, Eigen::VectorXd* elongations) {
  Lane largest = All(0);
  for (int i = 0; i < shape.nodes - 1; i += kLanes) {
    Lane twist;
    const Lane3 change = ReadEdge(step, i, twist);
    const Lane length = Read(shape.lengths, i);
    const Lane squared = Dot(change, change) / (length * length) + twist * twist;
    largest = hn::Max(largest, Only(Before(shape.nodes - 1, i), squared));
    Write(Dot(change, Read(shape.tangents, i)), *elongations, i);
  }
  return std::sqrt(Largest(largest));
}

// How the curvature κb · director changes as the later edge's frame turns, where `director` is the
// mean of both edges' and `scale` is 1 / (1 + t₀ · t₁).
HWY_INLINE Lane3 CurvatureAxis(const Lane3& t0, const Lane3& t1, const Lane3& binormal, Lane scale,
                               const Lane3& director, const Lane3& later_director) {
  const Lane3 by_tangent =
      Mix(Cross(director, t0), scale + scale, t0, hn::Neg(Dot(binormal, director)) * scale);
  return Plus(Cross(t1, by_tangent), Times(Cross(later_director, binormal), All(0.5)));
}

// Fills the moments and axes, and returns the energy of bending and twisting.
HWY_INLINE double EvaluateVertices(const RodModel& model, const RodShape& shape, Elasticity* out) {
  const Lane one = All(1), half = All(0.5);
  Lane energy = All(0), largest_twist = All(0);
  for (int i = 1; i < model.nodes - 1; i += kLanes) {
    const LaneMask real = Before(model.nodes - 1, i);
    const Lane3 t0 = Read(shape.tangents, i - 1), t1 = Read(shape.tangents, i);
    const Lane3 w0 = Read(shape.widths, i - 1), w1 = Read(shape.widths, i);
    const Lane3 n1 = Read(shape.normals, i);
    const Lane3 width = Times(Plus(w0, w1), half);
    const Lane3 normal = Times(Plus(Read(shape.normals, i - 1), n1), half);
    const Lane scale = one / (one + Dot(t0, t1));
    const Lane3 binormal = Times(Cross(t0, t1), scale + scale);
    const Lane3 twist_axis = Times(Plus(t0, t1), scale);

    // The twist is taken from its rest value by the half-angle formula.
    const Lane3 carried = Minus(w0, Times(twist_axis, Dot(w0, t1)));
    const Lane cosine = Dot(carried, w1), sine = hn::Neg(Dot(carried, n1));
    const Lane rest_cosine = Read(model.rest_twist_cosines, i);
    const Lane rest_sine = Read(model.rest_twist_sines, i);
    const Lane half_twist = hn::Atan(kTag, (sine * rest_cosine - cosine * rest_sine) /
                                               (one + cosine * rest_cosine + sine * rest_sine));
    const Lane3 rest = Read(model.rest_strains, i);
    const Lane3 strain =
        Only(real, {Dot(binormal, normal) - rest.x, hn::Neg(Dot(binormal, width)) - rest.y,
                    half_twist + half_twist});
    const Lane3 stiffness = Read(model.strain_stiffness, i);
    const Lane3 stress = {stiffness.x * strain.x, stiffness.y * strain.y, stiffness.z * strain.z};
    energy = energy + Dot(stress, strain);
    largest_twist = hn::Max(largest_twist, hn::Abs(strain.z));

    const Lane3 a0 = Only(real, CurvatureAxis(t0, t1, binormal, scale, normal, n1));
    const Lane3 a1 = Only(real, Times(CurvatureAxis(t0, t1, binormal, scale, width, w1), All(-1)));
    const Lane3 a2 = Only(real, twist_axis);
    Write(a0, out->axes[0], i);
    Write(a1, out->axes[1], i);
    Write(a2, out->axes[2], i);
    Write(Plus(Mix(a0, stress.x, a1, stress.y), Times(a2, stress.z)), out->moments, i);
  }
  out->largest_twist = Largest(largest_twist);
  return Sum(energy) / 2;
}

// Turns tensions and moments into the gradient, and returns the energy of stretching.
HWY_INLINE double EvaluateEdges(const RodModel& model, const RodShape& shape, Elasticity* out) {
  double* gradient = out->gradient.data();
  Lane energy = All(0);
  for (int i = 0; i < model.nodes; i += kLanes) {
    const Lane3 tangent = Read(shape.tangents, i);
    const Lane length = Read(shape.lengths, i);
    const Lane stretch = length - Read(model.rest_lengths, i);
    const Lane tension = Read(model.stretch_stiffness, i) * stretch;
    const Lane3 moment = Minus(Read(out->moments, i), Read(out->moments, i + 1));
    const Lane3 by_edge = Mix(tangent, tension, Cross(moment, tangent), All(1) / length);
    WriteQuads(Only(Before(model.nodes - 1, i), by_edge), Dot(moment, tangent), gradient + 4 * i);
    energy = energy + tension * stretch;
  }
  // From derivatives by edge vectors to derivatives by nodes.
  Quad before{};
  for (int i = 0; i < 4 * model.nodes; i += 4) {
    const Quad after = QuadAt(gradient + i);
    QuadAt(gradient + i) = before * Quad{1, 1, 1, 0} + after * Quad{-1, -1, -1, 1};
    before = after;
  }
  return Sum(energy) / 2;
}

void EvaluateKernel(const RodModel& model, const RodShape& shape, Elasticity* out) {
  const double at_vertices = EvaluateVertices(model, shape, out);
  out->energy = at_vertices + EvaluateEdges(model, shape, out);
}

// The strains of consecutive vertices, each differentiated by the node before, at and after it and
// scaled by the root of its stiffness; and the tangents of the edges that follow them.
struct Jacobians {
  alignas(64) double before[3][4 * kLanes], at[3][4 * kLanes], after[3][4 * kLanes];
  alignas(64) double tangents[4 * kLanes];
};

HWY_INLINE void Differentiate(const RodModel& model, const RodShape& shape,
                              const Elasticity& elasticity, int i, Jacobians& out) {
  const LaneMask real = Before(model.nodes - 1, i);
  const Lane3 t0 = Read(shape.tangents, i - 1), t1 = Read(shape.tangents, i);
  const Lane over_length0 = Only(real, All(1) / Read(shape.lengths, i - 1));
  const Lane over_length1 = Only(real, All(1) / Read(shape.lengths, i));
  for (int k = 0; k < 3; ++k) {
    const Lane root = hn::Sqrt(hn::LoadU(kTag, &model.strain_stiffness(i, k)));
    const Lane3 axis = Times(Read(elasticity.axes[k], i), root);
    const Lane3 by_edge0 = Times(Cross(axis, t0), over_length0);
    const Lane3 by_edge1 = Times(Cross(axis, t1), over_length1);
    WriteQuads(by_edge0, hn::Neg(Dot(axis, t0)), out.before[k]);
    WriteQuads(Times(Plus(by_edge0, by_edge1), All(-1)), Dot(axis, t1), out.at[k]);
    WriteQuads(by_edge1, All(0), out.after[k]);
  }
  WriteQuads(t1, All(0), out.tangents);
}

// The second derivative of an edge's stretching energy by its vector.
HWY_INLINE Tile EdgeStiffness(const double* tangent, double along, double across) {
  Tile tile{{across, 0, 0, 0}, {0, across, 0, 0}, {0, 0, across, 0}, {}};
  tile.AddOuter(QuadAt(tangent) * (along - across), tangent);
  return tile;
}

HWY_INLINE Tile Negated(const Tile& t) { return {-t.c0, -t.c1, -t.c2, -t.c3}; }

// tile += Σ a[k] b[k]ᵀ over the three strains of the vertex in `lane`.
HWY_INLINE void AddStrains(const double (&a)[3][4 * kLanes], const double (&b)[3][4 * kLanes],
                           int lane, Tile& tile) {
  tile.AddOuter(QuadAt(a[0] + 4 * lane), b[0] + 4 * lane);
  tile.AddOuter(QuadAt(a[1] + 4 * lane), b[1] + 4 * lane);
  tile.AddOuter(QuadAt(a[2] + 4 * lane), b[2] + 4 * lane);
}

void AssembleKernel(const RodModel& model, const RodShape& shape, const Elasticity& elasticity,
                    const Eigen::VectorXd& tensions, Skyline* matrix) {
  const auto with = [&](int row, int column, const Tile& addend) HWY_ATTR {
    Tile tile = Tile::Load(matrix->row(row)[column].entries);
    tile.Add(addend);
    return tile;
  };
  const auto edge_stiffness = [&](int i, const double* tangent) HWY_ATTR {
    return EdgeStiffness(tangent, model.stretch_stiffness[i], tensions[i] / shape.lengths[i]);
  };
  const double first_tangent[4] = {shape.tangents(0, 0), shape.tangents(0, 1),
                                   shape.tangents(0, 2)};
  const Tile first_edge = edge_stiffness(0, first_tangent);
  with(0, 0, first_edge).Store(matrix->row(0)[0].entries);
  with(1, 1, first_edge).Store(matrix->row(1)[1].entries);
  with(1, 0, Negated(first_edge)).Store(matrix->row(1)[0].entries);

  Jacobians j;
  for (int begin = 1; begin < model.nodes - 1; begin += kLanes) {
    Differentiate(model, shape, elasticity, begin, j);
    for (int lane = 0; lane < std::min(kLanes, model.nodes - 1 - begin); ++lane) {
      const int i = begin + lane;
      const auto add = [&](int row, int column, Tile tile, const auto& a, const auto& b) HWY_ATTR {
        AddStrains(a, b, lane, tile);
        tile.Store(matrix->row(row)[column].entries);
      };
      const auto stored = [&](int row, int column)
                              HWY_ATTR { return Tile::Load(matrix->row(row)[column].entries); };
      const Tile edge = edge_stiffness(i, j.tangents + 4 * lane);
      add(i - 1, i - 1, stored(i - 1, i - 1), j.before, j.before);
      add(i, i - 1, stored(i, i - 1), j.at, j.before);
      add(i, i, with(i, i, edge), j.at, j.at);
      add(i + 1, i - 1, stored(i + 1, i - 1), j.after, j.before);
      add(i + 1, i, with(i + 1, i, Negated(edge)), j.after, j.at);
      add(i + 1, i + 1, with(i + 1, i + 1, edge), j.after, j.after);
    }
  }
}

}  // namespace slinky::rod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::rod {

HWY_EXPORT(MoveKernel);
HWY_EXPORT(MeasureKernel);
HWY_EXPORT(EvaluateKernel);
HWY_EXPORT(AssembleKernel);

Elasticity::Elasticity(int nodes)
    : gradient(ZeroDofs(nodes)),
      moments(ZeroTriples(nodes)),
      axes{ZeroTriples(nodes), ZeroTriples(nodes), ZeroTriples(nodes)} {}

void MoveRod(const RodShape& from, const Dofs& step, double share, RodShape* to) {
  HWY_DYNAMIC_DISPATCH(MoveKernel)(from, step, share, to);
}

double MeasureStep(const RodShape& shape, const Dofs& step, Eigen::VectorXd* elongations) {
  return HWY_DYNAMIC_DISPATCH(MeasureKernel)(shape, step, elongations);
}

void EvaluateElasticity(const RodModel& model, const RodShape& shape, Elasticity* elasticity) {
  HWY_DYNAMIC_DISPATCH(EvaluateKernel)(model, shape, elasticity);
}

void AddStiffness(const RodModel& model, const RodShape& shape, const Elasticity& elasticity,
                  const Eigen::VectorXd& tensions, Skyline* matrix) {
  HWY_DYNAMIC_DISPATCH(AssembleKernel)(model, shape, elasticity, tensions, matrix);
}

}  // namespace slinky::rod
#endif  // HWY_ONCE
