// The wire's shape: from rings or bars, from a scenario, and between two frames.
import { Quaternion, Vector3 } from "three";
import type { Point, Scenario, Simulation } from "./messages";
import { ENDS, sizesOf, supportOf, turnsOf, vectorOf, X_AXIS } from "./scenario";

/** Numbers for each bar in a frame: x, y, alpha, vx, vy, omega. */
export const BAR = 6;
/** And for each ring: centre, quaternion (w, x, y, z), velocity, angular velocity. */
export const RING = 13;
const NODES_A_TURN = 16;

export interface Shape {
  nodes: Float32Array;
  /** For each edge, where the section's width points. Without them it is guessed from the line. */
  widths?: Float32Array;
  /** For each node, in Pa. */
  stress?: Float32Array;
  /** Whether a support holds each end. */
  held: boolean[];
}

/** Planar bars as rings. */
export function ringsOf(bars: ArrayLike<number>): Float32Array {
  const rings = new Float32Array((bars.length / BAR) * RING);
  for (let i = 0; i < bars.length / BAR; i++) {
    const [x, y, alpha, vx, vy, omega] = [0, 1, 2, 3, 4, 5].map((k) => bars[BAR * i + k]);
    const [w, z] = [Math.cos(alpha / 2), Math.sin(alpha / 2)];
    rings.set([x, y, 0, w, 0, 0, z, vx, vy, 0, 0, 0, omega], RING * i);
  }
  return rings;
}

/** The helix that winds through rings, with ring i at turn coordinate i + 1/2. */
export function helixThrough(rings: ArrayLike<number>, scenario: Scenario): Float32Array {
  const { radius, left_handed } = scenario.slinky!;
  const count = rings.length / RING;
  const edges = Math.round(turnsOf(scenario) * NODES_A_TURN);
  const nodes = new Float32Array(3 * (edges + 1));
  const [turn, point] = [new Quaternion(), new Vector3()];
  for (let node = 0; node <= edges; node++) {
    const s = (node * turnsOf(scenario)) / edges;
    const index = Math.max(0, Math.min(Math.floor(s - 0.5), count - 2));
    const [a, b, share] = [RING * index, RING * Math.min(index + 1, count - 1), s - 0.5 - index];
    const at = (k: number, sign = 1): number =>
      rings[a + k] * (1 - share) + sign * rings[b + k] * share;
    const sign = signBetween(rings, a, rings, b);
    turn.set(at(4, sign), at(5, sign), at(6, sign), at(3, sign)).normalize();
    const angle = (left_handed ? -2 : 2) * Math.PI * s;
    point.set(0, radius * Math.cos(angle), radius * Math.sin(angle)).applyQuaternion(turn);
    for (let k = 0; k < 3; k++) nodes[3 * node + k] = at(k) + point.getComponent(k);
  }
  return nodes;
}

/** 1 or -1: what the second ring's quaternion needs for the short way from the first's. */
function signBetween(a: ArrayLike<number>, i: number, b: ArrayLike<number>, j: number): number {
  let dot = 0;
  for (let k = 3; k < 7; k++) dot += a[i + k] * b[j + k];
  return dot < 0 ? -1 : 1;
}

/** Half circles from each vertex bar's top to its bottom, and on to the next bar's top. */
function halfCirclesThrough(bars: ArrayLike<number>, radius: number): Float32Array {
  const count = bars.length / BAR;
  const half = NODES_A_TURN / 2;
  const tip = (index: number, axis: number): number => {
    const at = BAR * Math.min(Math.floor(index / 2), count - 1);
    const along = axis === 0 ? -Math.sin(bars[at + 2]) : Math.cos(bars[at + 2]);
    return bars[at + axis] + (index % 2 ? -radius : radius) * along;
  };
  return Float32Array.from({ length: 3 * (count * NODES_A_TURN + 1) }, (_, i) => {
    const [node, axis] = [Math.floor(i / 3), i % 3];
    if (axis === 2) return radius * Math.sin((Math.PI * node) / half);
    const from = Math.floor(node / half);
    const share = (1 - Math.cos(Math.PI * (node / half - from))) / 2;
    return tip(from, axis) * (1 - share) + tip(from + 1, axis) * share;
  });
}

/** The wire of a frame that has no nodes. Rings hold the motion out of the plane; bars do not. */
export function centreLine(
  { bars, rings }: Record<"bars" | "rings", Float32Array>,
  { scenario, projection }: Simulation,
): Float32Array {
  if (rings.length) return helixThrough(rings, scenario);
  if (projection !== "PROJECTION_VERTEX") return helixThrough(ringsOf(bars), scenario);
  return halfCirclesThrough(bars, scenario.slinky!.radius);
}

function startRings(scenario: Scenario): number[] {
  const { slinky, section, start } = scenario;
  const still = [0, 0, 0, 0, 0, 0];
  if (start?.rings?.length) {
    return start.rings.flatMap(({ position, quaternion }) => [
      ...vectorOf(position),
      ...(quaternion?.length ? quaternion : [1, 0, 0, 0]),
      ...still,
    ]);
  }
  const count = Math.ceil(turnsOf(scenario));
  const pitch = start?.span ? start.span / (count - 1) : (slinky!.pitch ?? sizesOf(section)[1]);
  const axis = vectorOf(slinky!.axis, [1, 0, 0]).normalize();
  const { x, y, z, w } =
    axis.x === -1 ? new Quaternion(0, 0, 1, 0) : new Quaternion().setFromUnitVectors(X_AXIS, axis);
  const centre = (i: number): Vector3 => vectorOf(slinky!.origin).addScaledVector(axis, i * pitch);
  return Array.from({ length: count }, (_, i) => [...centre(i), w, x, y, z, ...still]).flat();
}

/** The body before anything has settled. The scenario's short forms must be written out. */
export function startShape(scenario: Scenario): Shape {
  const points: Point[] | undefined = scenario.start?.nodes?.length
    ? scenario.start.nodes
    : scenario.rod?.points;
  return {
    nodes: points
      ? new Float32Array(points.flatMap(({ x, y, z }) => [x, y, z]))
      : helixThrough(startRings(scenario), scenario),
    held: ENDS.map((_, end) => supportOf(scenario, end) !== undefined),
  };
}

export function blend(a: Float32Array, b: Float32Array, share: number): Float32Array {
  return a.map((value, i) => value + share * (b[i] - value));
}

export function blendRings(a: Float32Array, b: Float32Array, share: number): Float32Array {
  const near = b.slice();
  for (let i = 0; i < a.length; i += RING) {
    if (signBetween(a, i, b, i) < 0) for (let k = 3; k < 7; k++) near[i + k] *= -1;
  }
  return blend(a, near, share);
}
