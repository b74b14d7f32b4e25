// What the dashboard reads off a scenario: its sizes, its supports and how its obstacles move.
import { Quaternion, Vector3 } from "three";
import type { Keyframe, Scenario, Section, Support } from "./messages";

export const ENDS = ["first", "last"] as const;
export const SUPPORTS = ["clamp", "pin", "slider"] as const;
export const X_AXIS = new Vector3(1, 0, 0);

/** A list that was left out comes as an empty one. */
export function vectorOf(numbers?: number[], fallback = [0, 0, 0]): Vector3 {
  return new Vector3().fromArray(numbers?.length ? numbers : fallback);
}

export function rotationOf(vector: Vector3): Quaternion {
  return new Quaternion().setFromAxisAngle(vector.clone().normalize(), vector.length());
}

/** The unit vector along gravity, or -y without any. */
export function downOf({ gravity }: Scenario): Vector3 {
  const down = vectorOf(gravity).normalize();
  return down.lengthSq() ? down : down.set(0, -1, 0);
}

export function turnsOf({ slinky }: Scenario): number {
  return slinky!.turns ?? slinky!.cycles;
}

/** The wire's width and thickness. */
export function sizesOf({ rectangle, circle, tube }: Section): [number, number] {
  if (rectangle) return [rectangle.width, rectangle.thickness];
  const diameter = 2 * (circle ?? tube)!.radius;
  return [diameter, diameter];
}

export function turnMass({ slinky, section, material }: Scenario): number {
  const [width, thickness] = sizesOf(section);
  const bore = section.tube ? width - 2 * section.tube.wall : 0;
  const area = section.rectangle ? width * thickness : (Math.PI * (width ** 2 - bore ** 2)) / 4;
  return 2 * Math.PI * slinky!.radius * area * material.density;
}

export type SupportKind = (typeof SUPPORTS)[number];

/** `end` is 0 for the first and 1 for the last. */
export function supportOf(
  scenario: Scenario,
  end: number,
): (Support & { kind: SupportKind }) | undefined {
  const given = scenario[`${ENDS[end]}_end`];
  const kind = SUPPORTS.find((name) => given?.[name]);
  return kind && { ...given![kind], kind };
}

/** Whether something pushes the body out of the x-y plane, among the fields of version 0.1. */
export function leavesPlane(scenario: Scenario): boolean {
  const { gravity, start, loads = [] } = scenario;
  const keyframes = ENDS.flatMap((_, end) => supportOf(scenario, end)?.keyframes ?? []);
  const pushes = [
    gravity,
    start?.velocity,
    ...loads.map((l) => l.force),
    ...keyframes.map((k) => k.translation),
  ];
  const turns = [...loads.map((l) => l.torque), ...keyframes.map((k) => k.rotation)];
  return pushes.some((push) => push?.[2]) || turns.some((turn) => turn?.[0] || turn?.[1]);
}

/** The translation and the rotation that keyframes give at a time. */
export function poseAt(keyframes: Keyframe[], time: number): [Vector3, Quaternion] {
  const next = keyframes.findIndex((keyframe) => keyframe.time > time);
  const still: Keyframe = { time: 0 };
  const before = (next < 0 ? keyframes.at(-1) : keyframes[next - 1]) ?? still;
  const after = keyframes[next] ?? before;
  const share = after === before ? 0 : (time - before.time) / (after.time - before.time);
  const part = (name: "translation" | "rotation"): Vector3 =>
    vectorOf(before[name]).lerp(vectorOf(after[name]), share);
  return [part("translation"), rotationOf(part("rotation"))];
}
