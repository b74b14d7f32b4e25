// The scenario as YAML text. The form's edits go into it and leave the rest as it was written.
import { Document, isCollection, isMap, isNode, isScalar, isSeq, parseDocument, visit } from "yaml";
import { type Draft, valueAt } from "./fields";

const STYLE = { lineWidth: 100, flowCollectionPadding: false };

/** Names are compared as the server's reader compares them. */
function folded(name: unknown): string {
  return String(isScalar(name) ? name.value : name)
    .toLowerCase()
    .replace(/[^a-z0-9]/g, "");
}

/** The item that `key` names in a map or a list, with its key as it is written there. */
function itemOf(node: unknown, key: string): { key: unknown; value: unknown } | undefined {
  if (isMap(node)) return node.items.find((pair) => folded(pair.key) === folded(key));
  return isSeq(node) && key in node.items ? { key: +key, value: node.items[+key] } : undefined;
}

/** Leaves out what protobuf's JSON writes for a field that is not set. */
function pruned(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(pruned);
  if (typeof value !== "object" || value === null) return value;
  const isUnset = (each: unknown): boolean =>
    Array.isArray(each) ? !each.length : typeof each === "string" && /^$|_UNSPECIFIED$/.test(each);
  const entries = Object.entries(value).filter(([, each]) => !isUnset(each));
  return Object.fromEntries(entries.map(([key, each]) => [key, pruned(each)]));
}

export function toYaml(scenario: object): string {
  const document = new Document(pruned(scenario));
  // What holds no more than lists of numbers goes on one line.
  const isPlain = (value: unknown): boolean =>
    isScalar(value) || (isSeq(value) && value.items.every(isScalar));
  visit(document, {
    Seq: (_, list) => void (list.flow = isPlain(list)),
    Map: (key, map) =>
      void (map.flow = key !== null && map.items.every(({ value }) => isPlain(value))),
  });
  return document.toString(STYLE);
}

/**
 * Gives `text` with the field at `path` as `draft` has it. Where the text lacks a part of the path,
 * or has it in a short form such as `first_end: clamp`, that whole part is taken from the draft.
 */
export function withField(text: string, draft: Draft, path: string): string {
  const document = parseDocument(text);
  let parent: unknown = document.contents;
  if (document.errors.length || !isMap(parent)) return toYaml(draft);
  const keys = path.split(".");
  for (let depth = 0; isCollection(parent); depth++) {
    const item = itemOf(parent, keys[depth]);
    const value = valueAt(draft, keys.slice(0, depth + 1).join("."));
    const leadsOn = Array.isArray(value) ? isSeq(item?.value) : isMap(item?.value);
    if (depth + 1 < keys.length && value !== undefined && leadsOn) {
      parent = item!.value;
      continue;
    }
    const key = item?.key ?? keys[depth];
    if (value === undefined) {
      parent.delete(key);
    } else {
      const node = document.createNode(pruned(value), { flow: true });
      if (isNode(item?.value)) node.comment = item.value.comment;
      parent.set(key, node);
    }
    break;
  }
  return document.toString(STYLE);
}

/** The line, from 1, of the field at `path`, or of as much of the path as the text has. */
export function lineOf(text: string, path: string): number | undefined {
  let node: unknown = parseDocument(text).contents;
  let offset: number | undefined;
  for (const key of path.split(".")) {
    const item = itemOf(node, key);
    if (!item) break;
    offset = [item.key, item.value].find(isNode)?.range?.[0] ?? offset;
    node = item.value;
  }
  return offset === undefined ? undefined : text.slice(0, offset).split("\n").length;
}

/** A file's text, if it is in UTF-8 or in UTF-16 with a byte-order mark. */
export async function textOf(file: Blob): Promise<string | undefined> {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8";
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return text.includes("\0") ? undefined : text.replace(/\r\n?/g, "\n");
  } catch {
    return undefined;
  }
}
