// The Models page: what the server has, and training with its loss as it falls.
import { download, follow, get, post, remove } from "./api";
import { Chart } from "./chart";
import { Contest } from "./contest";
import { button, byId, definitions, element, messageOf, reporting, showNotices } from "./dom";
import { describeBody, describeWire, percent, quantity, round } from "./format";
import { type Job, type Model, stateOf, type TrainingProgress } from "./messages";
import type { SimulatePage } from "./simulate";

const STAGE_COLOURS = ["#6cb8ff", "#ffa14e", "#5fd4a8"];

function factsOf({ slinky, section, material, range, wires }: Model): [string, string][] {
  const span = (low: number, high: number): string => `${round(low, 2)} to ${round(high, 2)}`;
  if (wires) {
    return [
      ["Moves", "Rings in 3D"],
      ["Size", "Any"],
      ["Width over thickness", span(wires.min_aspect, wires.max_aspect)],
      ["Poisson's ratio", span(wires.min_poisson_ratio, wires.max_poisson_ratio)],
      ["Pitch over radius", span(wires.min_pitch, wires.max_pitch)],
      ["Bend seen", range ? `${round(range.max_bend, 2)} rad` : "–"],
    ];
  }
  return [
    ["Moves", "Bars in a plane"],
    ["Radius", quantity(slinky.radius, "m")],
    ["Wire", describeWire(section)],
    ["Trained at", `${quantity(material.youngs_modulus, "Pa")}, ${material.density} kg/m³`],
    ["Pitch seen", range ? `${span(1e3 * range.min_stretch, 1e3 * range.max_stretch)} mm` : "–"],
    [
      "Shear, bend seen",
      range ? `${round(1e3 * range.max_shear, 2)} mm, ${round(range.max_bend, 2)} rad` : "–",
    ],
  ];
}

function describe({
  stage,
  step,
  total_steps,
  window,
  validation_error,
}: TrainingProgress): string {
  return [
    `${stage[0].toUpperCase()}${stage.slice(1)}: step ${step} of ${total_steps}`,
    ...(window ? [`windows of ${window} samples`] : []),
    ...(validation_error === undefined ? [] : [`held-out error ${percent(validation_error)}`]),
  ].join(", ");
}

export class ModelsPage {
  private readonly chart = new Chart({
    title: "Training loss, by share of the training done",
    unit: "",
    xUnit: "%",
    empty: "The loss shows here as a training runs.",
    logarithmic: true,
  });
  private readonly contest: Contest;
  private watching?: { id: string; abort: AbortController };

  constructor(private readonly simulate: SimulatePage) {
    this.contest = new Contest(simulate);
    byId("loss").append(this.chart.root);
    byId("train").onsubmit = (event) => {
      event.preventDefault();
      byId("train-error").textContent = "";
      this.train().catch((error: unknown) => (byId("train-error").textContent = messageOf(error)));
    };
    byId("train-stop").onclick = reporting(() => post(`jobs/${this.watching!.id}/cancel`));
  }

  async refresh(): Promise<void> {
    const models: Model[] = [];
    let token = "";
    do {
      const query = new URLSearchParams({ page_token: token });
      const page = await get<{ models: Model[]; next_page_token: string }>(`models?${query}`);
      models.push(...page.models);
      token = page.next_page_token;
    } while (token);
    byId("model-cards").replaceChildren(...models.map((model) => this.makeCard(model)));
    // Of each name the last, which is its newest version.
    const newest = [...new Map(models.map((model) => [model.name, model])).values()];
    this.simulate.setModels(newest);
    this.contest.setModels(newest);
  }

  /** With the id of a training job, follows it. With "new", goes to the form for one. */
  async enter(job?: string): Promise<void> {
    byId("train-subject").textContent = await this.simulate
      .scenario()
      .then(
        (scenario) => `${describeBody(scenario)}, wire ${describeWire(scenario.section)}`,
        messageOf,
      );
    await this.refresh();
    if (job === "new") byId("train-name").focus();
    else if (!job) this.contest.enter();
    else if (job !== this.watching?.id) await this.watch(job);
  }

  private makeCard(model: Model): HTMLElement {
    const { name, version, architecture, bundled } = model;
    const path = `models/${encodeURIComponent(`${name}@${version}`)}`;
    const use = (): void => this.simulate.useModel(name);
    const drop = button("Delete", async () => {
      if (confirm(`Delete version ${version} of ${name}?`)) await remove(path);
      await this.refresh();
    });
    const tags = [`version ${version}`, `${architecture} network`, ...(bundled ? ["bundled"] : [])];
    return element(
      "article",
      { className: "card model", ariaLabel: `${name}@${version}` },
      element("h3", {}, name, ...tags.map((tag) => element("span", { className: "badge" }, tag))),
      element("dl", {}, ...definitions(factsOf(model))),
      element(
        "div",
        { className: "row" },
        element("a", { className: "button", href: "#simulate", onclick: use }, "Use"),
        button("Download", () => download(`${path}/file`, `${name}-${version}.esnn`)),
        bundled ? "" : drop,
      ),
    );
  }

  private async train(): Promise<void> {
    const training = {
      name: byId<HTMLInputElement>("train-name").value.trim(),
      scenarios: [await this.simulate.scenario()],
      architecture: byId<HTMLSelectElement>("train-architecture").value,
      auto_demonstration: byId<HTMLInputElement>("train-auto").checked,
    };
    const { job } = await post<{ job: Job }>("trainings", { training });
    location.hash = `#models/${job.id}`;
  }

  private async watch(id: string): Promise<void> {
    this.watching?.abort.abort();
    const abort = new AbortController();
    this.watching = { id, abort };
    const reports: TrainingProgress[] = [];
    this.show(reports);
    byId("train-progress").hidden = byId("train-stop").hidden = false;
    byId("loss").scrollIntoView({ block: "nearest" });
    await follow<{ progress: TrainingProgress[]; job?: Job }>(
      `jobs/${encodeURIComponent(id)}/progress`,
      abort.signal,
      ({ progress, job }) => {
        reports.push(...progress);
        this.show(reports, job);
      },
    );
    await this.refresh();
  }

  /** `job` is given once it has ended. */
  private show(reports: TrainingProgress[], job?: Job): void {
    const scored = reports.filter(({ loss }) => loss !== undefined && loss > 0);
    const lines = [...new Set(scored.map(({ stage }) => stage))].map((stage, i) => {
      const values = scored.map((report) => (report.stage === stage ? report.loss! : null));
      while (values.at(-1) === null) values.pop();
      return { label: stage, colour: STAGE_COLOURS[i % STAGE_COLOURS.length], values };
    });
    const done = scored.map(({ progress }) => 100 * progress);
    this.chart.draw(done, 100, lines);
    this.chart.mark(undefined, scored.length - 1);
    const last = reports.at(-1);
    byId<HTMLProgressElement>("train-progress").value = last?.progress ?? 0;
    byId("train-status").textContent = last?.stage ? describe(last) : "Waiting for a worker";
    const notes = reports.filter(({ note }) => note).map(({ note }) => note);
    if (job) {
      byId("train-progress").hidden = byId("train-stop").hidden = true;
      byId("train-status").textContent =
        stateOf(job) === "succeeded"
          ? `${job.model}@${job.model_version} is ready, after ${quantity(job.compute_seconds, "s")} of CPU time.`
          : `Training ${stateOf(job)}: ${job.error?.message ?? ""}`;
    }
    showNotices(
      byId("train-notes"),
      notes.map((text) => ({ kind: "note", text })),
    );
  }
}
