// The scenario form. The server alone judges values; its errors are shown beside their fields.
import { ApiError } from "./api";
import { byId, element, messageOf } from "./dom";
import { type Draft, type Field, GROUPS, type NumberField, setValueAt, valueAt } from "./fields";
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
  if (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) && Number.isFinite(Number(text) * scale)) {
    return Number((Number(text) * scale).toPrecision(15));
  }
  return scale !== 1 && /^[-+\d.,\s]+$/.test(text) ? `${text} ${unit}` : text;
}

export class ScenarioForm {
  /** Holds also what the form has no field for, such as keyframes and loads. */
  private draft: Draft = {};
  private readonly rows: Row[] = [];

  constructor(private readonly onChange: () => void) {
    for (const [title, fields] of Object.entries(GROUPS)) {
      const problem = element("p", {
        id: `problem-${this.rows.length}`,
        className: "problem",
        role: "alert",
      });
      const boxes = fields.map((field) => this.addRow(field, problem));
      const grid = element("div", { className: "grid" }, ...boxes);
      byId("fields").append(element("fieldset", {}, element("legend", {}, title), grid, problem));
    }
  }

  get scenario(): Draft {
    return this.draft;
  }

  load(scenario: Scenario): void {
    const gravity = scenario.gravity?.length ? scenario.gravity : [0, -9.8, 0];
    this.draft = structuredClone({ ...scenario, gravity });
    this.rows.forEach((row) => this.fill(row));
    this.clearError();
  }

  clearError(): void {
    byId("form-error").textContent = "";
    for (const { control, problem } of this.rows) {
      control.removeAttribute("aria-invalid");
      problem.textContent = "";
    }
  }

  /** Gives the label of the field at fault, if any. With `reveal`, the focus moves there. */
  showError(error: unknown, reveal: boolean): string | undefined {
    this.clearError();
    const row = error instanceof ApiError ? this.rowOf(error.field) : undefined;
    if (!row) {
      byId("form-error").textContent = messageOf(error);
      return undefined;
    }
    row.control.setAttribute("aria-invalid", "true");
    row.problem.textContent = `${row.field.label}: ${messageOf(error).replace(/^\S+: /, "")}`;
    if (reveal) row.control.focus();
    return row.field.label;
  }

  private rowOf(field: string): Row | undefined {
    const path = field.replace(/^(simulation\.)?(scenario\.)?/, "").replace(/\[(\d+)\]/g, ".$1");
    const shown = this.rows.filter((row) => !row.box.hidden);
    return (
      shown.find((row) => row.field.path === path) ??
      shown.find((row) => row.field.path.startsWith(`${path}.`))
    );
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
        : (value ?? "");
  }

  private take({ field, control }: Row): void {
    if (field.kind === "number") {
      const value = parseNumber(field, control.value.trim());
      // A list has no gaps: an empty component is zero.
      setValueAt(this.draft, field.path, value ?? (/\.\d$/.test(field.path) ? 0 : undefined));
    } else {
      field.write(this.draft, control.value);
      const dependent = this.rows.filter((row) => row.field.needs?.startsWith(field.path));
      dependent.forEach((row) => this.fill(row));
    }
    this.onChange();
  }
}
