// What scenario.proto declares about each field. The build tabulates it, and bundle.js puts it in.

export interface Declaration {
  type: "number" | "integer" | "bool" | "enum" | "string" | "message";
  /** The name of a message's type. */
  message?: string;
  /** In SI; empty for a pure number. */
  unit?: string;
  min?: number;
  max?: number;
  description: string;
}

/** By message, then by field. */
declare const SCENARIO_FIELDS: Record<string, Record<string, Declaration>>;

/** `path` is such as "material.density" or "gravity.1". */
export function declarationOf(path: string): Declaration {
  let found: Declaration | undefined = { type: "message", message: "Scenario", description: "" };
  for (const name of path.split(".").filter((key) => !/^\d+$/.test(key))) {
    found = found?.message ? SCENARIO_FIELDS[found.message][name] : undefined;
  }
  if (!found) throw new Error(`A scenario has no field ${path}`);
  return found;
}
