// A line plot with a legend that reads out the values at a marked place.
import uPlot from "uplot";
import { element } from "./dom";
import { quantity, round } from "./format";

export interface Line {
  /** Lines with one label share the first one's entry in the legend. */
  label: string;
  colour: string;
  values: (number | null)[];
  dashed?: boolean;
}

export interface ChartOptions {
  title: string;
  /** Of the values; empty for a plain number. */
  unit: string;
  /** Of the horizontal axis. */
  xUnit: string;
  /** Stands in the place of an empty plot. */
  empty: string;
  logarithmic?: boolean;
  /** Called with the horizontal value that was clicked. */
  onPick?: (x: number) => void;
}

const AXIS: uPlot.Axis = {
  stroke: "#93a1b5",
  font: "11px system-ui, sans-serif",
  grid: { stroke: "#ffffff10", width: 1 },
  ticks: { show: false },
  gap: 4,
};

/** Whether a line has one value only, and so needs a dot to be seen. */
function isLone(plot: uPlot, line: number): boolean {
  return (plot.data[line] as (number | null)[]).filter((value) => value !== null).length === 1;
}

function rangeWithZero(_: uPlot, least: number, most: number): uPlot.Range.MinMax {
  return uPlot.rangeNum(Math.min(least, 0), Math.max(most, 0), 0.1, true);
}

export class Chart {
  readonly root: HTMLElement;
  private readonly area = element("div", { className: "plot" });
  private readonly legend = element("div", { className: "legend" });
  private readonly marker = element("div", { className: "marker" });
  private plot?: uPlot;
  private lines: Line[] = [];
  private readouts: (HTMLElement | undefined)[] = [];
  private xMax = 1;

  constructor(private readonly options: ChartOptions) {
    const title = element("figcaption", {}, options.title);
    this.root = element("figure", { className: "chart" }, title, this.area, this.legend);
    this.area.dataset.empty = options.empty;
    new ResizeObserver(() => this.plot?.setSize(this.size)).observe(this.area);
  }

  /** Lines without a value are left out. */
  draw(x: number[], xMax: number, all: Line[]): void {
    const lines = all.filter(({ values }) => values.some((value) => value !== null));
    const key = (list: Line[]): string => list.map((line) => line.label + line.dashed).join();
    const changed = key(lines) !== key(this.lines);
    this.lines = lines;
    this.xMax = xMax || 1;
    if (changed) this.rebuild();
    this.plot?.setData([x, ...lines.map(({ values }) => x.map((_, i) => values[i] ?? null))]);
  }

  /** Marks `x`, and reads out the values with this index, or the last before it. */
  mark(x: number | undefined, index: number): void {
    this.marker.hidden = x === undefined;
    this.marker.style.left = `${(100 * (x ?? 0)) / this.xMax}%`;
    this.lines.forEach(({ values }, line) => {
      const value = values[Math.min(index, values.length - 1)] ?? null;
      const readout = this.readouts[line];
      if (readout) readout.textContent = value === null ? "–" : this.text(value);
    });
  }

  private get size(): { width: number; height: number } {
    return { width: this.area.clientWidth, height: this.area.clientHeight };
  }

  private text(value: number): string {
    if (this.options.unit) return quantity(value, this.options.unit);
    return Math.abs(value) < 1e-3 ? value.toExponential(1).replace(".0e", "e") : round(value);
  }

  private rebuild(): void {
    this.plot?.destroy();
    this.plot = undefined;
    this.legend.replaceChildren();
    this.readouts = this.lines.map((line) =>
      this.lines.find(({ label }) => label === line.label) === line ? this.addKey(line) : undefined,
    );
    if (this.lines.length === 0) return;
    const plot = new uPlot(this.layout(), [[], ...this.lines.map(() => [])], this.area);
    plot.over.append(this.marker);
    plot.over.onclick = (event) => this.options.onPick?.(plot.posToVal(event.offsetX, "x"));
    this.plot = plot;
  }

  private addKey({ label, colour }: Line): HTMLElement {
    const swatch = element("i");
    swatch.style.background = colour;
    const readout = element("b");
    this.legend.append(element("span", {}, swatch, label, readout));
    return readout;
  }

  private layout(): uPlot.Options {
    const { xUnit, logarithmic } = this.options;
    const labels = (text: (value: number) => string) => (_: uPlot, ticks: (number | null)[]) =>
      ticks.map((tick) => (tick === null ? "" : text(tick)));
    return {
      ...this.size,
      padding: [8, 14, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: {
        x: { time: false, range: () => [0, this.xMax] },
        y: logarithmic ? { distr: 3 } : { range: rangeWithZero },
      },
      axes: [
        { ...AXIS, size: 22, values: labels((x) => `${round(x, 6)} ${xUnit}`) },
        { ...AXIS, size: 60, space: 16, values: labels((y) => this.text(y)) },
      ],
      series: [
        {},
        ...this.lines.map(({ colour, dashed }) => ({
          stroke: colour,
          width: 1.5,
          dash: dashed ? [6, 6] : undefined,
          spanGaps: logarithmic,
          pxAlign: 0,
          points: { show: isLone, size: 5, fill: colour },
        })),
      ],
    };
  }
}
