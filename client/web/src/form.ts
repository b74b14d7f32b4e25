// The scenario form: the fields that are changed most, with errors beside them.
import { byId, element } from "./dom";
import { type Fault, inUnit } from "./fault";
import { type Draft, type Field, type NumberField, setValueAt, valueAt } from "./fields";
import { type Group, groupsOf, NEW_OBSTACLES } from "./groups";
import type { Scenario } from "./messages";

interface Row {
  field: Field;
  box: HTMLElement;
  control: HTMLInputElement | HTMLSelectElement;
  /** Where its group's error stands. */
  problem: HTMLElement;
}

/** A bare number is in the field's unit. Other text, such as "3 cm", goes to the server as it is. */
function parseNumber({ scale, unit }: NumberField, text: string): number | string | undefined {
  if (text === "") return undefined;
  if (scale !== 1) return /^[-+\d.,\s]+(e[-+]?\d+)?$/i.test(text) ? `${text} ${unit}` : text;
  const isPlain = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) && Number.isFinite(+text);
  return isPlain ? Number(text) : text;
}

export class ScenarioForm {
  /** Holds also what the form has no field for, such as keyframes and loads. */
  draft: Draft = {};
  private rows: Row[] = [];

  /** `onChange` gets the paths at which the draft has changed. */
  constructor(private readonly onChange: (paths: string[]) => void) {}

  load(scenario: Scenario): void {
    const gravity = scenario.gravity?.length ? scenario.gravity : [0, -9.8, 0];
    this.draft = structuredClone({ ...scenario, gravity });
    this.build();
  }

  clearError(): void {
    for (const { control, problem } of this.rows) {
      control.removeAttribute("aria-invalid");
      problem.textContent = "";
    }
  }

  /** Gives the message as it is shown, if the form has the field at fault. */
  showError({ path, text }: Fault): string | undefined {
    this.clearError();
    const row = this.rowOf(path);
    if (!row) return undefined;
    const { field } = row;
    const scaled = field.kind === "number" && field.scale !== 1;
    row.control.setAttribute("aria-invalid", "true");
    const lead = field.path === path ? field.label : path;
    row.problem.textContent = `${lead}: ${scaled ? inUnit(text, field.si, field.unit, field.scale) : text}`;
    return row.problem.textContent;
  }

  has(path: string): boolean {
    return this.rowOf(path) !== undefined;
  }

  focus(path: string): boolean {
    this.rowOf(path)?.control.focus();
    return this.has(path);
  }

  private rowOf(path: string): Row | undefined {
    const shown = this.rows.filter((row) => !row.box.hidden);
    return (
      shown.find((row) => row.field.path === path) ??
      shown.find((row) => row.field.path.startsWith(`${path}.`))
    );
  }

  private build(): void {
    this.rows = [];
    const groups = groupsOf(this.draft).map((group) => this.addGroup(group));
    byId("fields").replaceChildren(...groups, this.makeAdder());
    this.rows.forEach((row) => this.fill(row));
  }

  private addGroup({ title, fields, obstacle }: Group): HTMLElement {
    const id = `problem-${this.rows.length}`;
    const problem = element("p", { id, className: "problem" });
    const grid = element(
      "div",
      { className: "grid" },
      ...fields.map((f) => this.addRow(f, problem)),
    );
    const legend = element("legend", {}, title);
    if (obstacle !== undefined) {
      const onclick = (): void => this.changeObstacles(`obstacles.${obstacle}`, obstacle);
      legend.append(
        element("button", { type: "button", ariaLabel: `Remove ${title}`, onclick }, "Remove"),
      );
    }
    return element("fieldset", {}, legend, grid, problem);
  }

  private makeAdder(): HTMLElement {
    const options = Object.keys(NEW_OBSTACLES).map((name) => new Option(name));
    const adder = element(
      "select",
      { ariaLabel: "Add an obstacle" },
      new Option("Add an obstacle…"),
      ...options,
    );
    adder.onchange = () => this.changeObstacles("obstacles", NEW_OBSTACLES[adder.value]);
    return adder;
  }

  /** `change` is the index of one to remove, or one to add. */
  private changeObstacles(path: string, change: number | object): void {
    const obstacles = (this.draft.obstacles ??= []) as object[];
    if (typeof change === "number") obstacles.splice(change, 1);
    else obstacles.push(structuredClone(change));
    if (obstacles.length === 0) delete this.draft.obstacles;
    this.build();
    this.onChange([path]);
  }

  private addRow(field: Field, problem: HTMLElement): HTMLElement {
    const control =
      field.kind === "number"
        ? element("input", {
            type: "text",
            placeholder: field.placeholder ?? "",
            autocomplete: "off",
            spellcheck: false,
          })
        : element("select", {}, ...Object.entries(field.options).map(([v, t]) => new Option(t, v)));
    control.name = field.path;
    control.setAttribute("aria-describedby", problem.id);
    const unit = element("span", { className: "unit" }, field.kind === "number" ? field.unit : "");
    const box = element(
      "label",
      { className: field.wide ? "field wide" : "field", title: field.hint ?? "" },
      field.label,
      element("span", { className: "control" }, control, unit),
    );
    const row = { field, box, control, problem };
    control.addEventListener("input", () => this.take(row));
    this.rows.push(row);
    return box;
  }

  private fill({ field, box, control }: Row): void {
    box.hidden = field.needs !== undefined && !valueAt(this.draft, field.needs);
    if (field.kind === "choice") {
      control.value = field.read(this.draft);
      return;
    }
    const value = valueAt(this.draft, field.path) as number | string | undefined;
    control.value =
      typeof value === "number"
        ? String(Number((value / field.scale).toPrecision(9)))
        : (value?.replace(` ${field.unit}`, "") ?? "");
  }

  private take({ field, control }: Row): void {
    if (field.kind === "choice") {
      const paths = field.write(this.draft, control.value);
      const dependent = this.rows.filter((row) => row.field.needs?.startsWith(field.path));
      dependent.forEach((row) => this.fill(row));
      this.onChange(paths);
      return;
    }
    const value = parseNumber(field, control.value.trim());
    if (field.list) {
      // A list has no gaps: it is written whole, and an empty component is zero.
      const path = field.path.replace(/\.\d$/, "");
      if (!(valueAt(this.draft, path) as unknown[] | undefined)?.length) {
        setValueAt(this.draft, path, [...field.list]);
      }
    }
    setValueAt(this.draft, field.path, value ?? (field.list ? 0 : undefined));
    this.onChange([field.path]);
  }
}
