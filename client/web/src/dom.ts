// Small helpers for building the page. Text only ever enters it as text nodes.

export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Shows an error that belongs to no field. */
export function report(error: unknown): void {
  byId("trouble-text").textContent = messageOf(error);
  byId("trouble").hidden = false;
}

/** Makes an event listener of an action, and reports its failure. */
export function reporting(action: () => Promise<unknown>): () => void {
  return () => void action().catch(report);
}

/** Makes a button switch something on and off. */
export function toggle(id: string, onChange: (on: boolean) => void): void {
  byId(id).onclick = () => {
    setPressed(id, !isPressed(id));
    onChange(isPressed(id));
  };
}

export function isPressed(id: string): boolean {
  return byId(id).ariaPressed === "true";
}

export function setPressed(id: string, on: boolean): void {
  byId(id).ariaPressed = String(on);
}

export function button(text: string, action: () => Promise<unknown>): HTMLButtonElement {
  return element("button", { type: "button", onclick: reporting(action) }, text);
}

export interface Notice {
  kind: "note" | "warning" | "error";
  text: string;
  /** What can be done about it, each as a button. */
  remedies?: Remedy[];
}

export type Remedy = [label: string, action: () => unknown];

/** Leaves the page alone if nothing changed, so that a screen reader says each notice once. */
export function showNotices(parent: HTMLElement, notices: Notice[]): void {
  const made = notices.map(({ kind, text, remedies = [] }) => {
    const buttons = remedies.map(([label, action]) => button(label, async () => await action()));
    return element("div", { className: `notice ${kind}` }, element("p", {}, text), ...buttons);
  });
  if (parent.textContent === made.map(({ textContent }) => textContent).join("")) return;
  parent.replaceChildren(...made);
}

/** Terms and their values, for a <dl>. */
export function definitions(pairs: [string, string][]): HTMLElement[] {
  return pairs.map(([term, value]) =>
    element("div", {}, element("dt", {}, term), element("dd", {}, value)),
  );
}
