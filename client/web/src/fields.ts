// The fields of the scenario form, and how each maps to the scenario.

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

const SCALES: Record<string, number> = { mm: 1e-3, g: 1e-3, ms: 1e-3, GPa: 1e9 };

function number(path: string, label: string, unit: string, more: Partial<NumberField> = {}): Field {
  return { kind: "number", path, label, unit, scale: SCALES[unit] ?? 1, ...more };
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
    number(`${path}.clamp.release_at`, "Release at", "s", {
      needs: `${path}.clamp`,
      placeholder: "never",
    }),
    number(`${path}.mass`, "Added mass", "g", { placeholder: "0" }),
  ];
}

const helix = { needs: "slinky" };
const flat = { needs: "section.rectangle" };

export const GROUPS: Record<string, Field[]> = {
  Body: [
    number("slinky.cycles", "Turns", "", helix),
    number("slinky.radius", "Radius", "mm", helix),
    number("slinky.pitch", "Pitch", "mm", { ...helix, placeholder: "closed" }),
    oneOf("section", "Wire", {
      rectangle: ["Flat", { width: 2e-3, thickness: 0.7e-3 }],
      circle: ["Round", { radius: 0.55e-3 }],
    }),
    number("section.rectangle.width", "Width", "mm", flat),
    number("section.rectangle.thickness", "Thickness", "mm", flat),
    number("section.circle.radius", "Wire radius", "mm", { needs: "section.circle" }),
    number("slinky.pretension", "Pre-tension", "N", { ...helix, placeholder: "0" }),
    {
      ...choice("section.torsion_constant", "Torsion constant", {
        "Saint-Venant's": "TORSION_CONSTANT_SAINT_VENANT",
        "Polar moment": "TORSION_CONSTANT_POLAR",
      }),
      wide: true,
    },
  ],
  Material: [
    number("material.youngs_modulus", "Modulus", "GPa"),
    number("material.poisson_ratio", "Poisson's ratio", "", { placeholder: "0.3" }),
    number("material.density", "Density", "kg/m³"),
  ],
  "First end": end("first_end"),
  "Last end": end("last_end"),
  World: [
    ...["x", "y", "z"].map((axis, i) => number(`gravity.${i}`, `Gravity ${axis}`, "m/s²")),
    number("damping", "Damping", "1/s", { placeholder: "0" }),
    choice("contact", "Contact", { On: true, Off: false }),
  ],
  Run: [
    number("start.span", "Start span", "mm", { ...helix, placeholder: "at rest" }),
    {
      ...choice("start.equilibrium", "Start", { "As it lies": false, "In equilibrium": true }),
      wide: true,
    },
    number("duration", "Duration", "s"),
    number("frame_interval", "Frame interval", "ms", { placeholder: "10" }),
  ],
};
