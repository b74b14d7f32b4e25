// The Simulate page: choosing and checking a scenario, and running it as jobs or live.
import { get, post, save } from "./api";
import { textOf } from "./document";
import { byId, isPressed, type Notice, reporting, setPressed, showNotices, toggle } from "./dom";
import { parse, ScenarioEditor } from "./editor";
import { type EngineChoice, Engines, Misfit, type Plan } from "./engines";
import { faultOf } from "./fault";
import { quantity } from "./format";
import { atRest, LiveSession, openSession } from "./live";
import type { Example, Job, Model, Scenario } from "./messages";
import { Playback, type Theatre } from "./playback";
import { Player } from "./player";
import { Remedies } from "./remedies";
import { Results } from "./results";
import { startShape } from "./shape";
import { Stage } from "./stage";

const FIRST_EXAMPLE = "train76";
/** In ms: a pause in typing. */
const CHECK_DELAY = 250;
/**
 * Up to this many nodes in all frames, DER's own wire is shown rather than one through its rings.
 * They come as about 100 MB of JSON.
 */
const MAX_NODES = 1e6;

function describeCost(plans: Plan[]): string {
  const [low, high] = (["estimated_seconds", "estimated_seconds_high"] as const).map((name) => {
    const seconds = plans.reduce((sum, { estimate }) => sum + estimate[name], 0);
    return quantity(Number(seconds.toPrecision(1)), "s");
  });
  const cost = low === high ? `about ${low}` : `${low} to ${high}`;
  const model = plans.at(-1)!.estimate.model.split("@")[0];
  return `${plans[0].estimate.frames} frames, ${cost} of CPU time${model && `, model ${model}`}`;
}

export class SimulatePage {
  /** The server's, and then the files and jobs that were opened. */
  examples: Example[] = [];
  private readonly editor = new ScenarioEditor(() => this.edited());
  private readonly engines = new Engines(() => this.edited());
  private readonly theatre: Theatre = {
    stage: new Stage(),
    player: new Player((time) => this.playback?.show(time)),
    results: new Results((time) => this.theatre.player.seek(time)),
    remedies: new Remedies(this.editor, {
      choose: (engine, model) => this.use(engine, model),
      run: () => void this.start(() => this.run()),
      goLive: () => void this.start(() => this.goLive()),
    }),
  };
  private readonly exampleChoice = byId<HTMLSelectElement>("example");
  private readonly jobName = byId<HTMLInputElement>("job-name");
  private playback?: Playback;
  private live?: LiveSession;
  private shownJobs = "";
  /** The `settings` that the playback or the live session was started with. */
  private shownSettings = "";
  /** Counts checks, so that a late answer to an old one is dropped. */
  private checks = 0;
  private checkTimer = 0;
  /** Resolves once the engines suit the example that was chosen last. */
  private choosing = Promise.resolve();
  private starting = false;

  constructor() {
    const file = byId<HTMLInputElement>("file");
    byId("scenario").onsubmit = (event) => {
      event.preventDefault();
      void this.start(() => this.run());
    };
    byId("live").onclick = () => (this.live ? this.leave() : void this.start(() => this.goLive()));
    byId("stop").onclick = reporting(async () => this.playback?.cancel());
    byId("open").onclick = () => file.click();
    byId("save").onclick = () => save(new Blob([this.editor.text]), `${this.title}.yaml`);
    file.onchange = () => void this.start(() => this.openFile(file));
    toggle("apart", (apart) => this.theatre.stage.setApart(apart));
    toggle("stress", () => this.playback?.refresh());
    this.exampleChoice.onchange = () =>
      this.choose(this.examples[this.exampleChoice.selectedIndex]);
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
    this.engines.setModels(models);
  }

  useModel(name: string): void {
    this.use(this.engines.choice === "der" ? "both" : this.engines.choice, name);
  }

  scenario(): Promise<Scenario> {
    return this.editor.scenario();
  }

  /** Plays the jobs with these ids, and puts their scenario into the editor. */
  async open(ids: string[]): Promise<void> {
    if (ids.join() === this.shownJobs) return;
    const replies = ids.map((id) => get<{ job: Job }>(`jobs/${encodeURIComponent(id)}`));
    const jobs = (await Promise.all(replies)).map(({ job }) => job);
    if (!jobs.every((job) => job.simulation)) throw new Error("Only a simulation can be played.");
    const { scenario } = jobs[0].simulation!;
    const name = jobs[0].options?.name ?? "";
    const same = (example: Example): boolean =>
      JSON.stringify(example.scenario) === JSON.stringify(scenario);
    this.select(
      this.examples.find(same) ?? { name: name || `Job ${ids[0]}`, description: "", scenario },
    );
    this.jobName.value = name;
    const model = jobs.find((job) => job.model)?.model;
    this.use(jobs.length > 1 ? "both" : model ? "esnn" : "der", model);
    setPressed(
      "stress",
      jobs.some((job) => job.simulation!.keep_stress),
    );
    this.play(jobs, this.settings);
  }

  /** Ends a live session; it would only burn time on another page. */
  leave(): void {
    this.live?.close();
    this.live = undefined;
    setPressed("live", false);
    this.markStale();
  }

  /** All that decides a run's result. */
  private get settings(): string {
    const { choice, model } = this.engines;
    return JSON.stringify([this.editor.text, choice, choice !== "der" && model]);
  }

  private get title(): string {
    return this.jobName.value.trim() || this.exampleChoice.value.replace(/\.(ya?ml|json)$/i, "");
  }

  private use(engine: EngineChoice, model?: string): void {
    this.engines.choice = engine;
    if (model !== undefined) this.engines.model = model;
    this.edited(0);
  }

  /** A file with a fault opens in the text view, where it can be mended. */
  private async openFile(input: HTMLInputElement): Promise<void> {
    const [file] = input.files!;
    input.value = "";
    if (!file) return;
    const content = await textOf(file);
    const scenario = await parse(file, file.name).catch((error: unknown) => {
      if (content === undefined) throw error;
    });
    if (scenario) return this.choose({ name: file.name, description: "", scenario, content });
    this.editor.load(undefined, content);
    this.edited(0);
  }

  private select(example: Example): void {
    if (!this.examples.includes(example)) {
      this.examples.push(example);
      this.exampleChoice.add(new Option(example.name));
    }
    this.exampleChoice.selectedIndex = this.examples.indexOf(example);
    byId("about").textContent = example.description;
    this.jobName.value = "";
    this.editor.load(example.scenario, example.content);
    this.clear();
  }

  private choose(example: Example): void {
    this.select(example);
    const { settings } = this;
    const suited = this.engines.suit(example.scenario, () => settings === this.settings);
    this.choosing = suited.then(() => this.edited(0));
  }

  private edited(delay = CHECK_DELAY): void {
    clearTimeout(this.checkTimer);
    const check = ++this.checks;
    this.checkTimer = setTimeout(() => void this.check(check), delay);
    this.markStale();
  }

  /** A result stays in view after an edit, to compare with, but is marked as the old one. */
  private markStale(): void {
    const stale = Boolean(this.playback ?? this.live) && this.settings !== this.shownSettings;
    const { runAgain, restartLive } = this.theatre.remedies;
    const text = "From before your last change.";
    byId("page-simulate").classList.toggle("outdated", stale);
    showNotices(
      byId("stale"),
      stale ? [{ kind: "warning", text, remedies: [this.live ? restartLive : runAgain] }] : [],
    );
  }

  private async check(check: number): Promise<void> {
    try {
      const scenario = await this.scenario();
      const plans = await this.engines.plan(scenario);
      if (check !== this.checks) return;
      this.editor.clearError();
      byId("estimate").textContent = describeCost(plans);
      const warnings = new Set(plans.flatMap(({ estimate }) => estimate.warnings));
      const notice = (text: string): Notice => ({
        kind: "warning",
        text,
        remedies: this.theatre.remedies.forField(text),
      });
      showNotices(byId("form-notices"), [...warnings].map(notice));
      if (!this.playback && !this.live) this.preview(plans[0].estimate.scenario ?? scenario);
    } catch (error) {
      if (check === this.checks) await this.showError(error);
    }
  }

  private async showError(error: unknown): Promise<void> {
    const check = this.checks;
    let remedies = this.theatre.remedies.forField(error);
    if (error instanceof Misfit) {
      const models = await this.engines.fitting(error.scenario);
      remedies = this.theatre.remedies.forMisfit(
        models,
        this.engines.choice,
        !!error.scenario.slinky,
      );
    }
    if (check !== this.checks) return;
    byId("estimate").textContent = "";
    const text = this.editor.showError(faultOf(error));
    showNotices(byId("form-notices"), [{ kind: "error", text, remedies }]);
  }

  private preview(scenario: Scenario): void {
    const { stage } = this.theatre;
    const shape = startShape(scenario);
    this.clear();
    stage.begin(scenario, "whole");
    stage.include(shape);
    stage.show("preview", shape);
    byId("caption").textContent = "Before gravity acts. Press Run.";
  }

  /** Runs one action at a time, and shows its failure in the editor. */
  private async start(action: () => Promise<void>): Promise<void> {
    if (this.starting) return;
    this.starting = true;
    try {
      await this.choosing;
      await action();
    } catch (error) {
      await this.showError(error);
      if (!(error instanceof Misfit)) this.editor.reveal(faultOf(error));
    } finally {
      this.starting = false;
    }
  }

  private async run(): Promise<void> {
    const { settings } = this;
    // Both are checked first, so that neither runs alone.
    const plans = await this.engines.plan(await this.scenario());
    const submit = async ({ simulation, estimate }: Plan, i: number): Promise<Job> => {
      const small = Number(estimate.frames) * Number(estimate.nodes) <= MAX_NODES;
      // Of two wires in one place, only one can show its colours.
      const keep_stress = isPressed("stress") && i === 0;
      const keep_nodes = simulation.engine === "ENGINE_DER" && (small || keep_stress);
      const request = {
        simulation: { ...simulation, keep_nodes, keep_stress },
        options: { name: this.title },
      };
      return (await post<{ job: Job }>("simulations", request)).job;
    };
    this.play(await Promise.all(plans.map(submit)), settings);
  }

  private play(jobs: Job[], settings: string): void {
    this.clear();
    this.playback = new Playback(this.theatre, jobs);
    this.setShownJobs(jobs.map(({ id }) => id).join());
    this.present(settings);
  }

  /** Unless DER alone is chosen, ESNN runs it: by default with a model that moves in 3D. */
  private async goLive(): Promise<void> {
    const { settings, engines } = this;
    const scenario = atRest(await this.scenario());
    const planned = engines.modelNamed((await engines.plan(scenario)).at(-1)!.estimate.model);
    const fitting = planned && !engines.model ? await engines.fitting(scenario) : [];
    const spatial = engines.models.find(({ name, wires }) => wires && fitting.includes(name));
    const opened = await openSession(scenario, spatial ?? planned);
    this.clear();
    this.live = new LiveSession(this.theatre, opened, () => this.leave());
    setPressed("live", true);
    this.present(settings);
  }

  private present(settings: string): void {
    this.shownSettings = settings;
    this.markStale();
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
    if (this.playback) this.setShownJobs("");
    this.playback?.close();
    this.playback = undefined;
    this.leave();
    stage.setApart(false);
    player.reset(0, 0);
    results.plot([], 0);
    results.showFigures([]);
    showNotices(byId("notices"), []);
    setPressed("apart", false);
    byId("tracks").replaceChildren();
    byId("caption").textContent = "";
  }
}
