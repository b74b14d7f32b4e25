// The text view of the scenario: a plain text area, with line numbers and the line of an error.
import { byId, element } from "./dom";

export class TextView {
  private readonly area = byId<HTMLTextAreaElement>("text");
  private readonly gutter = byId("gutter");
  private faultyLine?: number;

  constructor(onInput: () => void) {
    this.area.oninput = () => {
      this.number();
      onInput();
    };
    this.area.onscroll = () => (this.gutter.style.translate = `0 ${-this.area.scrollTop}px`);
  }

  get value(): string {
    return this.area.value;
  }

  set value(text: string) {
    this.area.value = text;
    this.number();
  }

  /** An empty message clears the error. */
  showError(message: string, line?: number): void {
    this.faultyLine = line;
    this.area.ariaInvalid = message ? "true" : null;
    byId("text-error").textContent = line ? `Line ${line}: ${message}` : message;
    this.number();
  }

  /** Moves the focus to the start of a line. */
  goTo(line: number): void {
    const offset = this.value.split("\n", line - 1).reduce((sum, each) => sum + each.length + 1, 0);
    this.area.focus();
    this.area.setSelectionRange(offset, offset);
    const height = parseFloat(getComputedStyle(this.area).lineHeight);
    this.area.scrollTop = line * height - this.area.clientHeight / 2;
  }

  private number(): void {
    const numbers = this.value.split("\n").map((_, i) => `${i + 1}\n`);
    const at = (this.faultyLine ?? Infinity) - 1;
    this.gutter.replaceChildren(
      numbers.slice(0, at).join(""),
      at < numbers.length ? element("mark", {}, numbers[at]) : "",
      numbers.slice(at + 1).join(""),
    );
  }
}
