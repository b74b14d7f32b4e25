// The kinds of field in the scenario form, and how each maps to the scenario.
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
  /** The unit that the proto declares, and the one that is shown. */
  si: string;
  unit: string;
  /** SI units in one `unit`. */
  scale: number;
  /** What an empty field means. */
  placeholder?: string;
  /** For a component of a vector: that vector's default. */
  list?: number[];
}

export interface ChoiceField extends Common {
  kind: "choice";
  options: Record<string, string>;
  read(draft: Draft): string;
  /** Gives the paths that it changed. */
  write(draft: Draft, option: string): string[];
}

export type Field = NumberField | ChoiceField;

/** The prefixes that a field may show its unit with. */
export const MILLI = { scale: 1e-3 };
export const GIGA = { scale: 1e9 };

function prefixed(unit: string, scale: number): string {
  if (scale === MILLI.scale) return unit === "kg" ? "g" : `m${unit}`;
  return scale === GIGA.scale ? `G${unit}` : unit;
}

/** Its unit, range and meaning are those that the proto declares. */
export function number(path: string, label: string, more: Partial<NumberField> = {}): Field {
  const { unit: si = "", min, max, description } = declarationOf(path);
  const scale = more.scale ?? 1;
  const unit = prefixed(si, scale);
  const bound = (word: string, value?: number): string =>
    value === undefined ? "" : ` ${word} ${compact(value / scale)} ${unit}`.trimEnd() + ".";
  const hint = (description + bound("At least", min) + bound("At most", max)).trim();
  return { kind: "number", path, label, si, unit, scale, hint, ...more };
}

/** A field for each component. `list` is the vector's default. */
export function vector(
  path: string,
  label: string,
  list = [0, 0, 0],
  more: Partial<NumberField> = {},
): Field[] {
  return ["x", "y", "z"].map((axis, i) =>
    number(`${path}.${i}`, `${label} ${axis}`, { ...more, list, placeholder: String(list[i]) }),
  );
}

/** A choice among the values of one field; the first is its default. */
export function choice(path: string, label: string, values: Record<string, unknown>): Field {
  const labels = Object.keys(values);
  return {
    kind: "choice",
    path,
    label,
    hint: declarationOf(path).description,
    options: Object.fromEntries(labels.map((text) => [text, text])),
    read: (draft) => labels.find((text) => values[text] === valueAt(draft, path)) ?? labels[0],
    write(draft, option) {
      setValueAt(draft, path, values[option]);
      return [path];
    },
  };
}

/** A choice among the members of a oneof, each with its label and its first value. */
export function oneOf(
  path: string,
  label: string,
  members: Record<string, [string, object]>,
): Field {
  const names = Object.keys(members);
  return {
    kind: "choice",
    path,
    label,
    options: Object.fromEntries(names.map((name) => [name, members[name][0]])),
    read: (draft) => names.find((name) => valueAt(draft, `${path}.${name}`)) ?? names[0],
    write(draft, option) {
      for (const name of names) setValueAt(draft, `${path}.${name}`, undefined);
      setValueAt(draft, `${path}.${option}`, structuredClone(members[option][1]));
      return names.map((name) => `${path}.${name}`);
    },
  };
}
