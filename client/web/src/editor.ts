// The scenario under edit, as a form and as text. The text is what counts, and the server alone
// judges it.
import { post } from "./api";
import { lineOf, toYaml, withField } from "./document";
import { byId } from "./dom";
import { type Fault, TEXT_NAME } from "./fault";
import { ScenarioForm } from "./form";
import type { Scenario } from "./messages";
import { TextView } from "./text";

const VIEWS = ["form", "text"] as const;
type View = (typeof VIEWS)[number];

/** Reads a file's bytes as the command line would. Every quantity comes back in SI units. */
export async function parse(file: Blob, name = TEXT_NAME): Promise<Scenario> {
  const path = `scenarios?name=${encodeURIComponent(name)}`;
  return (await post<{ scenario: Scenario }>(path, file)).scenario;
}

export class ScenarioEditor {
  private readonly form: ScenarioForm;
  private readonly textView: TextView;
  /** Whether the form still shows what the text said before it was last typed in. */
  private formLags = false;

  constructor(onChange: () => void) {
    this.form = new ScenarioForm((paths) => {
      const edit = (text: string, path: string): string => withField(text, this.form.draft, path);
      this.textView.value = paths.reduce(edit, this.text);
      onChange();
    });
    this.textView = new TextView(() => {
      this.setFormLags(true);
      onChange();
    });
    for (const view of VIEWS) byId(`show-${view}`).onchange = () => this.show(view);
  }

  get text(): string {
    return this.textView.value;
  }

  /** Either may be missing: a job has no text, and a faulty file no scenario. */
  load(scenario?: Scenario, text?: string): void {
    this.textView.value = text ?? toYaml(scenario!);
    this.setFormLags(!scenario);
    if (scenario) this.form.load(scenario);
    else this.show("text");
    this.clearError();
  }

  /** The scenario as the server reads it. The form catches up with the text here. */
  async scenario(): Promise<Scenario> {
    const { text } = this;
    const scenario = await parse(new Blob([text]));
    if (this.formLags && text === this.text) {
      this.form.load(scenario);
      this.setFormLags(false);
    }
    return scenario;
  }

  clearError(): void {
    this.form.clearError();
    this.textView.showError("");
  }

  /** Marks a fault in both views, and gives it in the words and units of the one that is shown. */
  showError(fault: Fault): string {
    const message = fault.path ? `${fault.path}: ${fault.text}` : fault.text;
    const line = this.lineOf(fault);
    this.textView.showError(line ? message : "", line);
    const inForm = this.formLags ? undefined : this.form.showError(fault);
    return (this.view === "form" && inForm) || (line ? `Line ${line}: ${message}` : message);
  }

  /** Whether `reveal` has a place to go to. */
  knows(fault: Fault): boolean {
    return this.form.has(fault.path) || this.lineOf(fault) !== undefined;
  }

  /** Moves the focus to the field at fault, in the text if the form does not have it. */
  reveal(fault: Fault): void {
    if (this.view === "form" && !this.formLags && this.form.focus(fault.path)) return;
    const line = this.lineOf(fault);
    if (line === undefined) return;
    this.show("text");
    this.textView.goTo(line);
  }

  private get view(): View {
    return byId("fields").hidden ? "text" : "form";
  }

  private show(view: View): void {
    byId<HTMLInputElement>(`show-${view}`).checked = true;
    byId("fields").hidden = view !== "form";
    byId("text-view").hidden = view !== "text";
  }

  /** An edit in a form that lags would undo what was typed. */
  private setFormLags(lags: boolean): void {
    this.formLags = byId("fields").inert = lags;
  }

  private lineOf({ line, path }: Fault): number | undefined {
    return line ?? (path ? lineOf(this.text, path) : undefined);
  }
}
