// The solid wire: its cross-section swept along a centre line.
import { BufferAttribute, BufferGeometry, Color, Vector3 } from "three";
import type { Scenario, Section } from "./messages";
import { sizesOf } from "./scenario";
import type { Shape } from "./shape";

/** A point of the cross-section and its normal, each as (along width, along thickness). */
type Corner = [number, number, number, number];

/** Pairs of corners, one pair for each face around the wire, anticlockwise. */
function profileOf(section: Section, least: number): Corner[] {
  const [w, t] = sizesOf(section).map((size) => Math.max(size, least) / 2);
  if (section.rectangle) {
    // prettier-ignore
    return [
      [w, -t, 1, 0], [w, t, 1, 0],
      [w, t, 0, 1], [-w, t, 0, 1],
      [-w, t, -1, 0], [-w, -t, -1, 0],
      [-w, -t, 0, -1], [w, -t, 0, -1],
    ];
  }
  const faces = 8;
  return Array.from({ length: 2 * faces }, (_, corner) => {
    const angle = (2 * Math.PI * Math.ceil(corner / 2)) / faces;
    const [c, s] = [Math.cos(angle), Math.sin(angle)];
    return [w * c, w * s, c, s];
  });
}

/** Puts a node into each edge, on the cubic through its four nearest nodes. */
function refine(nodes: Float32Array): Float32Array {
  const count = nodes.length / 3;
  const fine = new Float32Array(3 * (2 * count - 1));
  for (let i = 0; i < count; i++) {
    for (let k = 0; k < 3; k++) {
      const at = (offset: number): number => nodes[3 * (i + offset) + k];
      fine[6 * i + k] = at(0);
      if (i === count - 1) continue;
      let sixteenths: number;
      if (i === 0) sixteenths = 5 * at(0) + 15 * at(1) - 5 * at(2) + at(3);
      else if (i === count - 2) sixteenths = 5 * at(1) + 15 * at(0) - 5 * at(-1) + at(-2);
      else sixteenths = 9 * (at(0) + at(1)) - at(-1) - at(2);
      fine[6 * i + 3 + k] = sixteenths / 16;
    }
  }
  return fine;
}

const ATTRIBUTES = ["position", "normal", "color"];

/** A helix with more nodes than this is drawn as it comes. */
const MAX_REFINED_NODES = 8000;

/** From no stress to the greatest. They rise in lightness, so they read without colour vision too. */
export const STRESS_COLOURS = ["#4f74e0", "#c068d6", "#ff8a5c", "#fff08a"];
const STRESS_STOPS = STRESS_COLOURS.map((colour) => new Color(colour));

/** The shade of the stripe along a rod, which shows its twist. */
const STRIPE = 0.22;

/** Joins a closed rod's last point to its first. */
function closed(nodes: Float32Array): Float32Array {
  const loop = new Float32Array(nodes.length + 3);
  loop.set(nodes);
  loop.set(nodes.subarray(0, 3), nodes.length);
  return loop;
}

export class WireGeometry extends BufferGeometry {
  private profile: Corner[] = [];

  constructor(private readonly scenario: Scenario) {
    super();
  }

  /**
   * Draws the wire at least `least` metres thick. With `peakStress`, which gets the last of the
   * stress colours, it is coloured by stress.
   */
  update({ nodes, widths, stress }: Shape, least = 0, peakStress = 0): void {
    this.profile = profileOf(this.scenario.section, least);
    const { slinky, rod } = this.scenario;
    const parts = slinky && nodes.length < 3 * MAX_REFINED_NODES ? 2 : 1;
    const line = parts === 2 ? refine(nodes) : rod?.closed ? closed(nodes) : nodes;
    const rings = line.length / 3;
    if (this.getAttribute("position")?.count !== rings * this.profile.length) this.allocate(rings);
    this.sweep(line, parts, widths);
    const share = (ring: number): number => {
      const [low, high] = [Math.floor, Math.ceil].map(
        (round) => round(ring / parts) % stress!.length,
      );
      return (stress![low] + stress![high]) / (2 * peakStress);
    };
    this.paint(rings, stress && peakStress ? share : undefined, widths !== undefined);
    for (const name of ATTRIBUTES) this.getAttribute(name).needsUpdate = true;
  }

  /** `stressAt` gives a cross-section's stress as a share of the peak. */
  private paint(rings: number, stressAt?: (ring: number) => number, knowsTwist = false): void {
    const widest = this.profile[0][0];
    const shades = this.profile.map(([w], corner) => {
      // Little light reaches the inside of a coil.
      if (this.scenario.slinky) return 0.62 - (0.38 * w) / widest;
      // Two opposite faces, so that one is seen from any side.
      return knowsTwist && corner % (this.profile.length / 2) < 2 ? STRIPE : 1;
    });
    const colours = this.getAttribute("color");
    const colour = new Color();
    for (let ring = 0, out = 0; ring < rings; ring++) {
      if (stressAt) {
        const place = Math.min(stressAt(ring), 1) * (STRESS_STOPS.length - 1);
        colour.lerpColors(
          STRESS_STOPS[Math.floor(place)],
          STRESS_STOPS[Math.ceil(place)],
          place % 1,
        );
      }
      for (const shade of shades) {
        if (stressAt) colours.setXYZ(out++, colour.r, colour.g, colour.b);
        else colours.setXYZ(out++, shade, shade, shade);
      }
    }
  }

  private allocate(rings: number): void {
    this.dispose();
    const corners = this.profile.length;
    for (const name of ATTRIBUTES) {
      this.setAttribute(name, new BufferAttribute(new Float32Array(3 * rings * corners), 3));
    }
    const triangles: number[] = [];
    for (let a = 0; a < (rings - 1) * corners; a += 2) {
      triangles.push(a, a + 1, a + corners + 1, a, a + corners + 1, a + corners);
    }
    const last = (rings - 1) * corners;
    for (let a = 2; a < corners - 2; a += 2) {
      triangles.push(0, a + 2, a, last, last + a, last + a + 2);
    }
    this.setIndex(triangles);
  }

  /**
   * `line` has `parts` edges for each of `widths`. Without those, a helix's width points into its
   * bend, and a rod's is carried along without twist.
   */
  private sweep(line: Float32Array, parts: number, widths?: Float32Array): void {
    const positions = this.getAttribute("position").array;
    const normals = this.getAttribute("normal").array;
    const [here, before, after, tangent, width, thickness] = [0, 0, 0, 0, 0, 0].map(
      () => new Vector3(),
    );
    const given = this.scenario.rod?.width_direction;
    width.fromArray(given?.length ? given : [0, 0, 1]);
    const last = line.length - 3;
    let out = 0;
    for (let i = 0; i <= last; i += 3) {
      here.fromArray(line, i);
      before.fromArray(line, Math.max(i - 3, 0));
      after.fromArray(line, Math.min(i + 3, last));
      tangent.subVectors(after, before).normalize();
      if (widths) widthAt(widths, i / 3 / parts, width);
      else if (this.scenario.slinky || (i === 0 && !given?.length)) bendAt(line, i, width);
      width.projectOnPlane(tangent);
      if (width.lengthSq() < 1e-12) width.set(1, 0, 0).projectOnPlane(tangent);
      thickness.crossVectors(tangent, width.normalize());
      for (const [w, t, normalW, normalT] of this.profile) {
        for (let k = 0; k < 3; k++, out++) {
          const [across, up] = [width.getComponent(k), thickness.getComponent(k)];
          positions[out] = here.getComponent(k) + w * across + t * up;
          normals[out] = normalW * across + normalT * up;
        }
      }
    }
  }
}

const edge = new Vector3();
const bend = new Vector3();

/** Sets `direction` to the mean width of the edges that meet at `node`, or that of the one it is in. */
function widthAt(widths: Float32Array, node: number, direction: Vector3): void {
  const within = (index: number): number => Math.max(0, Math.min(3 * index, widths.length - 3));
  direction
    .fromArray(widths, within(Math.ceil(node) - 1))
    .add(edge.fromArray(widths, within(Math.floor(node))));
}

/** Sets `direction` to where the line turns at offset `i`, unless it is straight there. */
function bendAt(line: Float32Array, i: number, direction: Vector3): void {
  if (line.length < 9) return;
  const at = Math.min(Math.max(i, 3), line.length - 6);
  const edgeFrom = (k: number, into: Vector3): Vector3 =>
    into.set(line[k + 3] - line[k], line[k + 4] - line[k + 1], line[k + 5] - line[k + 2]);
  edgeFrom(at, bend)
    .normalize()
    .sub(edgeFrom(at - 3, edge).normalize());
  if (bend.lengthSq() > 1e-8) direction.copy(bend).normalize();
}
