// What is read off the runs: figures, plots and warnings.
import { Chart, type Line } from "./chart";
import { byId, definitions } from "./dom";
import { percent, quantity, round } from "./format";
import { type Energies, type Ledger, stateOf } from "./messages";
import { relativeError, type Sample, type Track } from "./track";

const ENGINE_COLOURS = { der: "#6cb8ff", esnn: "#ffa14e" };

const ENERGIES: [string, string, (energies: Energies) => number][] = [
  ["Kinetic", "#5fd4a8", (e) => e.kinetic],
  ["Elastic", "#c39bff", (e) => e.elastic],
  ["Gravity", "#f2d16b", (e) => e.gravitational],
  ["Contact", "#ff8592", (e) => e.contact],
  ["Total", "#e6ecf5", (e) => e.kinetic + e.elastic + e.gravitational + e.contact],
];

/** A run's samples, whether from a job or a live session. */
export type Run = Pick<Track, "engine" | "samples">;

/** The total changes by the first of these less the second. */
const LEDGER: [string, string, (ledger: Ledger) => number][] = [
  ["Work", "#6cb8ff", (l) => l.work],
  ["Lost", "#93a1b5", (l) => l.damping + l.contact + l.friction + l.numerical],
];
const OBSTACLE_COLOURS = ["#f2d16b", "#ff8592", "#6cb8ff"];

/** Those that stay at zero are left out. */
function energyLines({ samples }: Run): Line[] {
  const start = samples[0]?.energies;
  if (!start) return [];
  const stores = ENERGIES.map(([label, colour, of]) => ({
    label,
    colour,
    values: samples.map(({ energies }) => of(energies!) - of(start)),
  }));
  const flows = LEDGER.map(([label, colour, of]) => ({
    label,
    colour,
    values: samples.map(({ ledger }) => (ledger ? of(ledger) : 0)),
  }));
  return [...stores, ...flows].filter(
    ({ label, values }) => label === "Total" || values.some(Boolean),
  );
}

function forceLines({ samples }: Run): Line[] {
  const ends = ["First end", "Last end"].map((label, end) => ({
    label,
    colour: ["#5fd4a8", "#c39bff"][end],
    values: samples.map(({ reactions }) => reactions[end]),
  }));
  const obstacles = (samples[0]?.obstacleForces ?? []).map((_, i) => ({
    label: `Obstacle ${i + 1}`,
    colour: OBSTACLE_COLOURS[i % OBSTACLE_COLOURS.length],
    values: samples.map(({ obstacleForces }) => obstacleForces[i]),
  }));
  return [...ends, ...obstacles];
}

function displacementLines({ engine, samples }: Run): Line[] {
  const values = samples.map((sample) => sample.displacement);
  return [{ label: engine.toUpperCase(), colour: ENGINE_COLOURS[engine], values }];
}

export class Results {
  private readonly charts: Chart[];

  constructor(onPick: (time: number) => void) {
    const chart = (title: string, unit: string, empty: string): Chart =>
      new Chart({ title, unit, empty, xUnit: "s", onPick });
    this.charts = [
      chart("Largest displacement", "m", "Run the scenario to see it move."),
      chart("Energy, from its start", "J", "No frames yet."),
      chart("Supports and obstacles", "N", "Nothing has held the wire yet."),
    ];
    byId("charts").append(...this.charts.map(({ root }) => root));
    this.showFigures([]);
  }

  /** The first run's lines are solid, the second's dashed. */
  plot(runs: Run[], duration: number): void {
    const longest = runs.reduce<Sample[]>(
      (most, { samples }) => (samples.length > most.length ? samples : most),
      [],
    );
    const times = longest.map((sample) => sample.time);
    const overlaid = (linesOf: (run: Run) => Line[]): Line[] =>
      runs.flatMap((run, i) => linesOf(run).map((line) => ({ ...line, dashed: i > 0 })));
    this.charts[0].draw(times, duration, overlaid(displacementLines));
    this.charts[1].draw(times, duration, overlaid(energyLines));
    this.charts[2].draw(times, duration, overlaid(forceLines));
    byId("charts").classList.toggle("overlaid", runs.length > 1);
  }

  mark(time: number | undefined, index: number): void {
    for (const chart of this.charts) chart.mark(time, index);
  }

  showFigures(tracks: Track[]): void {
    const [der, esnn] = ["der", "esnn"].map((name) => tracks.find((t) => t.engine === name));
    const [slow, fast] = [der, esnn].map((track) =>
      track && stateOf(track.job) === "succeeded" ? track.job.compute_seconds : undefined,
    );
    const error = der && esnn ? relativeError(esnn.samples, der.samples) : undefined;
    const figure = (value: number | undefined, unit: string): string =>
      value === undefined ? "–" : quantity(value, unit);
    const only = tracks.length === 1 ? tracks[0] : undefined;
    const summary = only?.job.summary;
    const tiles: [string, string][] = only
      ? [
          ["CPU time", figure(slow ?? fast, "s")],
          ["Greatest stress", figure(summary?.peak_stress?.von_mises, "Pa")],
        ]
      : [
          ["ESNN's error", error === undefined ? "–" : percent(error)],
          ["Speed-up", slow && fast ? `${round(slow / fast)}×` : "–"],
          ["DER's CPU time", figure(slow, "s")],
          ["ESNN's CPU time", figure(fast, "s")],
        ];
    byId("tiles").replaceChildren(...definitions(tiles));
  }
}
