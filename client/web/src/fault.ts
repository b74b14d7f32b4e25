// The server's errors and warnings, taken apart so that they can be shown in the right place.
import { messageOf } from "./dom";
import { compact } from "./format";

/** What the server is told to call the scenario's text in its errors. */
export const TEXT_NAME = "scenario";

export interface Fault {
  /** Such as "obstacles.0.stairs.rise"; empty if the message names no field. */
  path: string;
  /** In the scenario's text, from 1, if the message gives one. */
  line?: number;
  /** Without the line and the path. */
  text: string;
}

/** Drops the advice to run a command, since the page offers buttons for that. */
export function withoutCommands(message: string): string {
  return message.replace(/[;,] [^;`]*`slinky [^]*$/, "");
}

export function faultOf(error: unknown): Fault {
  const place = `(?:${TEXT_NAME}:(\\d+)(?::\\d+)?: )?`;
  const field = "(?:(?:simulation\\.|open\\.)?(?:scenario\\.)?([a-z][\\w.[\\]]*): )?";
  const [, line, path = "", text] = new RegExp(`^${place}${field}([^]*)`).exec(messageOf(error))!;
  return {
    path: path.replace(/\[(\d+)\]/g, ".$1"),
    line: line ? Number(line) : undefined,
    text: withoutCommands(text),
  };
}

/** Rewrites each quantity in the unit `si` as one in `unit`, which is `scale` times as large. */
export function inUnit(text: string, si: string, unit: string, scale: number): string {
  const number = "-?\\d+(?:\\.\\d+)?(?:e[-+]?\\d+)?";
  const quantities = new RegExp(
    `(?<![\\w."])(?:${number} (?:to|and) )?${number} ${si}(?![\\w/²³^"])`,
    "g",
  );
  return text.replace(quantities, (found) =>
    found
      .slice(0, -si.length)
      .replace(new RegExp(number, "g"), (value) => compact(Number(value) / scale))
      .concat(unit),
  );
}
