// Numbers and scenarios in words.
import type { Scenario, Section } from "./messages";

export function round(value: number, digits = 3): string {
  return String(Number(value.toPrecision(digits))).replace("-", "−");
}

/** With an exponent where that is shorter: 1e9 gives "1e9". */
export function compact(value: number): string {
  const rounded = Number(value.toPrecision(6));
  const texts = [String(rounded), rounded.toExponential().replace("+", "")];
  return texts[0].length <= texts[1].length + 1 ? texts[0] : texts[1];
}

/** With an SI prefix: 0.0123 and "s" give "12.3 ms". */
export function quantity(value: number, unit: string): string {
  const size = Math.abs(Number(value.toPrecision(3)));
  if (size < 1e-12) return `0 ${unit}`;
  const prefixes = ["p", "n", "µ", "m", "", "k", "M", "G"];
  const power = Math.min(Math.floor(Math.log10(size) / 3), unit === "s" ? 0 : 3);
  return `${round(value / 1000 ** power)} ${prefixes[power + 4]}${unit}`;
}

export function percent(share: number): string {
  return `${round(100 * share, 2)}%`;
}

export function describeWire({ rectangle, circle, tube }: Section): string {
  return rectangle
    ? `${round(rectangle.width * 1e3)} × ${round(rectangle.thickness * 1e3)}\u00a0mm`
    : `⌀ ${round(2e3 * (circle ?? tube)!.radius)}\u00a0mm`;
}

export function describeBody({ slinky }: Scenario): string {
  return slinky
    ? `${slinky.turns ?? slinky.cycles} turns of radius ${quantity(slinky.radius, "m")}`
    : "A rod";
}
