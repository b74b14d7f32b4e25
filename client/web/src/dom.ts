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

export function button(text: string, action: () => Promise<unknown>): HTMLButtonElement {
  return element("button", { type: "button", onclick: reporting(action) }, text);
}

export interface Notice {
  kind: "note" | "warning" | "error";
  text: string;
}

/** Leaves the page alone if nothing changed, so that a screen reader says each notice once. */
export function showNotices(parent: HTMLElement, notices: Notice[]): void {
  if (parent.textContent === notices.map(({ text }) => text).join("")) return;
  parent.replaceChildren(
    ...notices.map(({ kind, text }) => element("p", { className: `notice ${kind}` }, text)),
  );
}

/** Terms and their values, for a <dl>. */
export function definitions(pairs: [string, string][]): HTMLElement[] {
  return pairs.map(([term, value]) =>
    element("div", {}, element("dt", {}, term), element("dd", {}, value)),
  );
}
