// The Simulate page: choosing and checking a scenario, and running it as jobs or live.
import { get, post } from "./api";
import { byId, reporting, showNotices } from "./dom";
import { ScenarioForm } from "./form";
import { quantity } from "./format";
import { LiveSession, openSession } from "./live";
import type { Engine, Estimate, Example, Job, Model, Projection, Scenario } from "./messages";
import { Playback, type Theatre } from "./playback";
import { Player } from "./player";
import { Results } from "./results";
import { startShape } from "./shape";
import { Stage } from "./stage";

const FIRST_EXAMPLE = "train76";
const CHECK_DELAY = 250;
/** Up to this many numbers, DER's own 3D nodes are shown rather than a helix through its bars. */
const MAX_NODE_NUMBERS = 10e6;

function fits(model: Model, { slinky, section, material }: Scenario): boolean {
  const sizes = (of: Pick<Scenario, "section" | "material">, radius = 0): number[] => [
    radius,
    of.section.rectangle?.width ?? 0,
    of.section.rectangle?.thickness ?? 0,
    of.section.circle?.radius ?? 0,
    of.material.poisson_ratio ?? 0.3,
    Number(of.section.torsion_constant === "TORSION_CONSTANT_POLAR"),
  ];
  const wanted = sizes({ section, material }, slinky?.radius);
  return sizes(model, model.slinky.radius).every(
    (size, i) => Math.abs(size - wanted[i]) <= 1e-3 * Math.abs(size),
  );
}

export class SimulatePage {
  private readonly form = new ScenarioForm(() => this.edited());
  private readonly theatre: Theatre = {
    stage: new Stage(),
    player: new Player((time) => this.playback?.show(time)),
    results: new Results((time) => this.theatre.player.seek(time)),
  };
  private readonly exampleChoice = byId<HTMLSelectElement>("example");
  private readonly modelChoice = byId<HTMLSelectElement>("model");
  private readonly engineChoice = byId<HTMLFormElement>("scenario").elements.namedItem(
    "engine",
  ) as RadioNodeList;
  private examples: Example[] = [];
  private models: Model[] = [];
  private playback?: Playback;
  private live?: LiveSession;
  private shownJobs = "";
  /** Counts checks, so that a late answer to an old one is dropped. */
  private checks = 0;
  private checkTimer = 0;
  private starting = false;

  constructor() {
    const { stage } = this.theatre;
    const file = byId<HTMLInputElement>("file");
    byId("scenario").onsubmit = (event) => {
      event.preventDefault();
      void this.start(() => this.run());
    };
    byId("live").onclick = () => (this.live ? this.leave() : void this.start(() => this.goLive()));
    byId("stop").onclick = reporting(async () => this.playback?.cancel());
    byId("open").onclick = () => file.click();
    file.onchange = () => void this.start(() => this.openFile(file));
    byId("apart").onclick = () => {
      const apart = byId("apart").ariaPressed !== "true";
      byId("apart").ariaPressed = String(apart);
      stage.setApart(apart);
    };
    this.exampleChoice.onchange = () =>
      this.choose(this.examples[this.exampleChoice.selectedIndex]);
    for (const control of [this.modelChoice, ...this.engineChoice]) {
      control.addEventListener("change", () => this.edited());
    }
    addEventListener("pagehide", () => this.leave());
  }

  async load(): Promise<void> {
    this.examples = (await get<{ examples: Example[] }>("examples")).examples;
    this.exampleChoice.replaceChildren(...this.examples.map(({ name }) => new Option(name)));
    const first = this.examples.find(({ name }) => name === FIRST_EXAMPLE) ?? this.examples[0];
    this.exampleChoice.value = first.name;
    this.choose(first);
  }

  setModels(models: Model[]): void {
    // Of each name the last, which is its newest version.
    this.models = [...new Map(models.map((model) => [model.name, model])).values()];
    const chosen = this.modelChoice.value || "slinky";
    this.modelChoice.replaceChildren(
      ...this.models.map(({ name }) => new Option(`Model ${name}`, name, false, name === chosen)),
    );
  }

  useModel(name: string): void {
    this.modelChoice.value = name;
    byId("about").textContent = this.examples[this.exampleChoice.selectedIndex].description;
    if (this.engineChoice.value === "der") this.engineChoice.value = "both";
    this.edited();
  }

  /** The form's scenario as the server reads it, with every quantity a number in SI units. */
  async scenario(): Promise<Scenario> {
    return (await post<{ scenario: Scenario }>("scenarios", this.form.scenario)).scenario;
  }

  /** Plays the jobs with these ids, and puts their scenario into the form. */
  async open(ids: string[]): Promise<void> {
    if (ids.join() === this.shownJobs) return;
    const replies = ids.map((id) => get<{ job: Job }>(`jobs/${encodeURIComponent(id)}`));
    const jobs = (await Promise.all(replies)).map(({ job }) => job);
    if (!jobs.every((job) => job.simulation)) throw new Error("Only a simulation can be played.");
    const model = jobs.find((job) => job.model)?.model;
    this.addChoice(`Job ${ids[0]}`, jobs[0].simulation!.scenario);
    this.engineChoice.value = jobs.length > 1 ? "both" : model ? "esnn" : "der";
    if (model) this.modelChoice.value = model;
    this.play(jobs);
  }

  /** Ends a live session; it would only burn time on another page. */
  leave(): void {
    this.live?.close();
    this.live = undefined;
    byId("live").ariaPressed = "false";
  }

  private get engines(): Engine[] {
    const choice = this.engineChoice.value;
    return (["ENGINE_DER", "ENGINE_ESNN"] as const).filter(
      (engine) => choice === "both" || engine === `ENGINE_${choice.toUpperCase()}`,
    );
  }

  private get projection(): Projection | undefined {
    return this.models.find(({ name }) => name === this.modelChoice.value)?.projection;
  }

  private simulation(engine: Engine): object {
    const { scenario } = this.form;
    if (engine === "ENGINE_ESNN") return { scenario, engine, model: this.modelChoice.value };
    // To be compared, both engines' bars must mean the same.
    return { scenario, engine, projection: this.engines.length > 1 ? this.projection : undefined };
  }

  private estimate(): Promise<Estimate[]> {
    const ask = (engine: Engine): Promise<Estimate> =>
      post("simulations/check", { simulation: this.simulation(engine) });
    return Promise.all(this.engines.map(ask));
  }

  private async openFile(input: HTMLInputElement): Promise<void> {
    const [file] = input.files!;
    input.value = "";
    if (!file) return;
    const path = `scenarios?name=${encodeURIComponent(file.name)}`;
    const { scenario } = await post<{ scenario: Scenario }>(path, file);
    this.addChoice(file.name, scenario);
  }

  private addChoice(name: string, scenario: Scenario): void {
    const example = { name, description: "", scenario };
    this.examples.push(example);
    this.exampleChoice.add(new Option(name, name, false, true));
    this.choose(example);
  }

  private choose({ description, scenario }: Example): void {
    const fitting = this.models.filter((model) => fits(model, scenario)).map(({ name }) => name);
    const preferred = [this.modelChoice.value, "slinky"].find((name) => fitting.includes(name));
    if (fitting.length) this.modelChoice.value = preferred ?? fitting[0];
    this.engineChoice.value = fitting.length ? "both" : "der";
    const lack = scenario.slinky && !fitting.length ? " For ESNN, train a model of it." : "";
    byId("about").textContent = description + lack;
    byId<HTMLButtonElement>("live").disabled = !scenario.slinky;
    this.form.load(scenario);
    this.clear();
    this.edited(0);
  }

  private edited(delay = CHECK_DELAY): void {
    clearTimeout(this.checkTimer);
    const check = ++this.checks;
    this.checkTimer = setTimeout(() => void this.check(check), delay);
  }

  private async check(check: number): Promise<void> {
    try {
      const [scenario, estimates] = await Promise.all([this.scenario(), this.estimate()]);
      if (check !== this.checks) return;
      this.form.clearError();
      const seconds = estimates.reduce((sum, each) => sum + each.estimated_seconds, 0);
      const cost = quantity(Number(seconds.toPrecision(1)), "s");
      byId("estimate").textContent = `${estimates[0].frames} frames, about ${cost} of CPU time`;
      if (!this.playback && !this.live) this.preview(scenario);
    } catch (error) {
      if (check !== this.checks) return;
      const label = this.form.showError(error, false);
      byId("estimate").textContent = label ? `It cannot run yet: see “${label}” below.` : "";
    }
  }

  private preview(scenario: Scenario): void {
    const { stage } = this.theatre;
    const nodes = startShape(scenario);
    this.clear();
    stage.begin(scenario);
    stage.include({ nodes });
    stage.show("preview", nodes);
    byId("caption").textContent = "Before gravity acts. Press Run.";
  }

  /** Runs one action at a time, and shows its failure in the form. */
  private async start(action: () => Promise<void>): Promise<void> {
    if (this.starting) return;
    this.starting = true;
    try {
      this.form.clearError();
      await action();
    } catch (error) {
      this.form.showError(error, true);
    } finally {
      this.starting = false;
    }
  }

  private async run(): Promise<void> {
    const simulations = this.engines.map((engine) => ({ engine, ...this.simulation(engine) }));
    // Both are checked first, so that neither runs alone.
    const [{ frames, nodes }] = await this.estimate();
    const small = 3 * Number(frames) * Number(nodes) <= MAX_NODE_NUMBERS;
    const submit = async (each: { engine: Engine }): Promise<Job> => {
      const simulation = { ...each, keep_nodes: small && each.engine === "ENGINE_DER" };
      return (await post<{ job: Job }>("simulations", { simulation })).job;
    };
    this.play(await Promise.all(simulations.map(submit)));
  }

  private play(jobs: Job[]): void {
    this.clear();
    this.playback = new Playback(this.theatre, jobs);
    this.setShownJobs(jobs.map(({ id }) => id).join());
    byId("stage").scrollIntoView({ block: "nearest" });
  }

  private async goLive(): Promise<void> {
    const opened = await openSession(
      await this.scenario(),
      this.modelChoice.value,
      this.projection,
    );
    this.clear();
    this.live = new LiveSession(this.theatre, opened, () => this.leave());
    byId("live").ariaPressed = "true";
    byId("stage").scrollIntoView({ block: "nearest" });
  }

  /** Keeps the jobs in the page's address, so that it can be reloaded or passed on. */
  private setShownJobs(ids: string): void {
    this.shownJobs = ids;
    if (byId("page-simulate").hidden) return;
    history.replaceState(null, "", ids ? `#simulate/${ids}` : "#simulate");
  }

  private clear(): void {
    const { stage, player, results } = this.theatre;
    this.leave();
    if (this.playback) this.setShownJobs("");
    this.playback?.close();
    this.playback = undefined;
    stage.setApart(false);
    player.reset(0, 0);
    results.plot([], 0);
    results.showFigures([]);
    showNotices(byId("notices"), []);
    byId("apart").ariaPressed = "false";
    byId("tracks").replaceChildren();
    byId("caption").textContent = "";
  }
}
