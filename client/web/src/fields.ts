// The fields of the scenario form, and how each maps to the scenario.
import { compact } from "./format";
import { declarationOf } from "./schema";

/** A scenario while it is edited: a number may still be text such as "33 mm". */
export type Draft = Record<string, unknown>;

export function valueAt(draft: Draft, path: string): unknown {
  return path.split(".").reduce<unknown>((node, key) => (node as Draft | undefined)?.[key], draft);
}

/** `undefined` removes the field. */
export function setValueAt(draft: Draft, path: string, value: unknown): void {
  const keys = path.split(".");
  const last = keys.pop()!;
  const parent = keys.reduce((node, key) => (node[key] ??= {}) as Draft, draft);
  if (value === undefined) delete parent[last];
  else parent[last] = value;
}

interface Common {
  path: string;
  label: string;
  /** Shown only while the scenario has this field. */
  needs?: string;
  wide?: boolean;
  /** Shown when the pointer rests on it. */
  hint?: string;
}

export interface NumberField extends Common {
  kind: "number";
  unit: string;
  /** SI units in one `unit`. */
  scale: number;
  /** What an empty field means. */
  placeholder?: string;
}

export interface ChoiceField extends Common {
  kind: "choice";
  options: Record<string, string>;
  read(draft: Draft): string;
  write(draft: Draft, option: string): void;
}

export type Field = NumberField | ChoiceField;

/** The prefixes that a field may show its unit with. */
const MILLI = { scale: 1e-3 };
const GIGA = { scale: 1e9 };

function prefixed(unit: string, scale: number): string {
  if (scale === MILLI.scale) return unit === "kg" ? "g" : `m${unit}`;
  return scale === GIGA.scale ? `G${unit}` : unit;
}

/** Its unit, range and meaning are those that the proto declares. */
function number(path: string, label: string, more: Partial<NumberField> = {}): Field {
  const { unit: si = "", min, max, description } = declarationOf(path);
  const scale = more.scale ?? 1;
  const unit = prefixed(si, scale);
  const bound = (word: string, value?: number): string =>
    value === undefined ? "" : ` ${word} ${compact(value / scale)} ${unit}`.trimEnd() + ".";
  const hint = (description + bound("At least", min) + bound("At most", max)).trim();
  return { kind: "number", path, label, unit, scale, hint, ...more };
}

/** A choice among the values of one field; the first is its default. */
function choice(path: string, label: string, values: Record<string, unknown>): Field {
  const labels = Object.keys(values);
  return {
    kind: "choice",
    path,
    label,
    options: Object.fromEntries(labels.map((text) => [text, text])),
    read: (draft) => labels.find((text) => values[text] === valueAt(draft, path)) ?? labels[0],
    write: (draft, option) => setValueAt(draft, path, values[option]),
  };
}

/** A choice among the members of a oneof, each with its label and its first value. */
function oneOf(path: string, label: string, members: Record<string, [string, object]>): Field {
  const names = Object.keys(members);
  return {
    kind: "choice",
    path,
    label,
    options: Object.fromEntries(names.map((name) => [name, members[name][0]])),
    read: (draft) => names.find((name) => valueAt(draft, `${path}.${name}`)) ?? names[0],
    write(draft, option) {
      for (const name of names) setValueAt(draft, `${path}.${name}`, undefined);
      setValueAt(draft, `${path}.${option}`, { ...members[option][1] });
    },
  };
}

function end(path: string): Field[] {
  return [
    oneOf(path, "Support", { free: ["Free", {}], clamp: ["Clamp", {}] }),
    number(`${path}.clamp.release_at`, "Release at", {
      needs: `${path}.clamp`,
      placeholder: "never",
    }),
    number(`${path}.mass`, "Added mass", { ...MILLI, placeholder: "0" }),
  ];
}

const helix = { needs: "slinky" };
const flat = { needs: "section.rectangle" };

export const GROUPS: Record<string, Field[]> = {
  Body: [
    number("slinky.cycles", "Turns", helix),
    number("slinky.radius", "Radius", { ...MILLI, ...helix }),
    number("slinky.pitch", "Pitch", { ...MILLI, ...helix, placeholder: "closed" }),
    oneOf("section", "Wire", {
      rectangle: ["Flat", { width: 2e-3, thickness: 0.7e-3 }],
      circle: ["Round", { radius: 0.55e-3 }],
    }),
    number("section.rectangle.width", "Width", { ...MILLI, ...flat }),
    number("section.rectangle.thickness", "Thickness", { ...MILLI, ...flat }),
    number("section.circle.radius", "Wire radius", { ...MILLI, needs: "section.circle" }),
    number("slinky.pretension", "Pre-tension", { ...helix, placeholder: "0" }),
    {
      ...choice("section.torsion_constant", "Torsion constant", {
        "Saint-Venant's": "TORSION_CONSTANT_SAINT_VENANT",
        "Polar moment": "TORSION_CONSTANT_POLAR",
      }),
      wide: true,
    },
  ],
  Material: [
    number("material.youngs_modulus", "Modulus", GIGA),
    number("material.poisson_ratio", "Poisson's ratio", { placeholder: "0.3" }),
    number("material.density", "Density"),
  ],
  "First end": end("first_end"),
  "Last end": end("last_end"),
  World: [
    ...["x", "y", "z"].map((axis, i) => number(`gravity.${i}`, `Gravity ${axis}`)),
    number("damping", "Damping", { placeholder: "0" }),
    choice("contact", "Contact", { On: true, Off: false }),
  ],
  Run: [
    number("start.span", "Start span", { ...MILLI, ...helix, placeholder: "at rest" }),
    {
      ...choice("start.equilibrium", "Start", { "As it lies": false, "In equilibrium": true }),
      wide: true,
    },
    number("duration", "Duration"),
    number("frame_interval", "Frame interval", { ...MILLI, placeholder: "10" }),
  ],
};
