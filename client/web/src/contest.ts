// Runs every model and DER on one scenario. A model's own held-out error comes from its own data, so
// only this gives figures that can be compared.
import { post, remove } from "./api";
import { byId, element, messageOf } from "./dom";
import { withoutCommands } from "./fault";
import { percent, round } from "./format";
import {
  type Job,
  type Model,
  type Projection,
  type Scenario,
  type Simulation,
  stateOf,
} from "./messages";
import type { SimulatePage } from "./simulate";
import { relativeError, Track } from "./track";

/** No bundled model has been trained on it, all fit it, and DER needs under a second. */
const FIRST_EXAMPLE = "span40";

/** The job is deleted once it has been read. */
async function run(simulation: Simulation): Promise<Track> {
  const { job } = await post<{ job: Job }>("simulations", { simulation });
  const track = new Track(job);
  try {
    await track.load(new AbortController().signal, () => {});
  } finally {
    if (track.job === job) await post(`jobs/${job.id}/cancel`);
    await remove(`jobs/${job.id}`);
  }
  if (stateOf(track.job) !== "succeeded") throw new Error(track.job.error?.message);
  return track;
}

export class Contest {
  private readonly choice = byId<HTMLSelectElement>("contest-example");
  private models: Model[] = [];
  /** The models of the table that is shown. */
  private compared = "";
  /** Counts contests, so that an old one stops. */
  private contests = 0;

  constructor(private readonly simulate: SimulatePage) {
    byId("contest-run").onclick = this.choice.onchange = () => void this.compare();
  }

  setModels(models: Model[]): void {
    this.models = models;
  }

  /** Compares at once, unless the table is up to date. */
  enter(): void {
    if (this.choice.length === 0) {
      const springs = this.simulate.examples.filter(({ scenario }) => scenario.slinky);
      const options = springs.map(
        ({ name }) => new Option(name, name, false, name === FIRST_EXAMPLE),
      );
      this.choice.append(new Option("The one under Simulate", ""), ...options);
    }
    if (this.compared !== this.names.join()) void this.compare();
  }

  private get names(): string[] {
    return this.models.map(({ name, version }) => `${name}@${version}`);
  }

  private async compare(): Promise<void> {
    const contest = ++this.contests;
    const { models, names } = this;
    this.compared = names.join();
    const cells = (...texts: string[]): HTMLElement[] =>
      texts.map((text) => element("td", {}, text));
    const rows = names.map((name) => element("tr", {}, ...cells(name, "…", "…", "")));
    byId("contest-rows").replaceChildren(...rows);
    const example = this.simulate.examples.find(({ name }) => name === this.choice.value);
    // DER runs once for each kind of bar that the models have.
    const references = new Map<Projection, Track>();
    for (const [i, { projection }] of models.entries()) {
      if (contest !== this.contests) return;
      try {
        const scenario: Scenario = example?.scenario ?? (await this.simulate.scenario());
        const esnn = await run({ scenario, engine: "ENGINE_ESNN", model: names[i] });
        const der =
          references.get(projection) ?? (await run({ scenario, engine: "ENGINE_DER", projection }));
        references.set(projection, der);
        const error = relativeError(esnn.samples, der.samples);
        const speedUp = `${round(der.job.compute_seconds / esnn.job.compute_seconds, 2)}×`;
        const remarks = esnn.job.summary!.warnings.map(withoutCommands).join(". ");
        rows[i].replaceChildren(
          ...cells(names[i], error === undefined ? "–" : percent(error), speedUp, remarks),
        );
      } catch (error) {
        rows[i].replaceChildren(...cells(names[i], "–", "–", withoutCommands(messageOf(error))));
      }
    }
  }
}
