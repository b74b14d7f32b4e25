// Centre lines: from bars, from a scenario, and between two frames.
import type { Scenario, Simulation } from "./messages";

/** Numbers for each bar in a frame: x, y, alpha, vx, vy, omega. */
export const BAR = 6;
const NODES_A_TURN = 16;

/** The helix that winds through ring bars, with bar i at turn coordinate i + 1/2. */
function helixThrough(bars: ArrayLike<number>, radius: number): Float32Array {
  const count = bars.length / BAR;
  const nodes = new Float32Array(3 * (count * NODES_A_TURN + 1));
  for (let node = 0; node <= count * NODES_A_TURN; node++) {
    const s = node / NODES_A_TURN;
    const before = Math.max(0, Math.min(Math.floor(s - 0.5), count - 2));
    const after = Math.min(before + 1, count - 1);
    const share = s - 0.5 - before;
    const at = (k: number): number =>
      bars[BAR * before + k] * (1 - share) + bars[BAR * after + k] * share;
    const along = radius * Math.cos(2 * Math.PI * s);
    nodes[3 * node] = at(0) - along * Math.sin(at(2));
    nodes[3 * node + 1] = at(1) + along * Math.cos(at(2));
    nodes[3 * node + 2] = radius * Math.sin(2 * Math.PI * s);
  }
  return nodes;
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

export function centreLine(bars: Float32Array, { scenario, projection }: Simulation): Float32Array {
  const through = projection === "PROJECTION_VERTEX" ? halfCirclesThrough : helixThrough;
  return through(bars, scenario.slinky!.radius);
}

/** The body before anything has settled. */
export function startShape({ slinky, rod, section, start }: Scenario): Float32Array {
  if (!slinky) return new Float32Array(rod!.points.flatMap(({ x, y, z }) => [x, y, z]));
  const closed = section.rectangle?.thickness ?? 2 * section.circle!.radius;
  const pitch = start?.span ? start.span / (slinky.cycles - 1) : (slinky.pitch ?? closed);
  const bars = new Float32Array(BAR * slinky.cycles);
  for (let i = 0; i < slinky.cycles; i++) bars[BAR * i] = i * pitch;
  return helixThrough(bars, slinky.radius);
}

export function blend(a: Float32Array, b: Float32Array, share: number): Float32Array {
  return a.map((value, i) => value + share * (b[i] - value));
}
