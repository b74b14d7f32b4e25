// The Jobs page: a table that keeps itself up to date while it is seen.
import { download, get, post, remove } from "./api";
import { button, byId, element, reporting } from "./dom";
import { withoutCommands } from "./fault";
import { describeBody, quantity } from "./format";
import { isUnderWay, type Job, stateOf } from "./messages";

const PAGE_SIZE = 25;
const POLL_INTERVAL = 1500;

function stateCell(job: Job): (Node | string)[] {
  const state = stateOf(job);
  const text = state === "running" ? `running ${Math.floor(100 * job.progress)}%` : state;
  const remark =
    state === "failed" ? job.error?.message : job.summary?.warnings.map(withoutCommands).join(". ");
  return [
    element("span", { className: `badge ${state}` }, text),
    remark ? element("p", { className: `remark ${state}` }, remark) : "",
  ];
}

function titleCell({ id, simulation, training, options }: Job): (Node | string)[] {
  const title = simulation
    ? `${describeBody(simulation.scenario)}, for ${quantity(simulation.scenario.duration, "s")}`
    : `Training of ${training!.name}`;
  const href = `#${simulation ? "simulate" : "models"}/${id}`;
  const name = options?.name;
  const about = name ? element("p", { className: "hint" }, title) : "";
  return [element("a", { href }, name || title), about, element("code", {}, id)];
}

function engineOf({ training, model, model_version }: Job): string {
  if (training) return "";
  return model ? `ESNN ${model}@${model_version}` : "DER";
}

export function exportJob({ id, options }: Job, format: string): Promise<void> {
  return download(`jobs/${id}/export/${format}`, `${options?.name || id}.${format}`);
}

export class JobsPage {
  /** The page token of each page down to the one that is shown. */
  private pages = [""];
  private nextPage = "";
  private rows = new Map<string, HTMLTableRowElement>();
  private timer = 0;
  private requests = 0;
  private readonly filter = byId<HTMLSelectElement>("job-filter");

  constructor() {
    const turnTo = (pages: () => string[]): (() => void) =>
      reporting(() => {
        this.pages = pages();
        return this.refresh();
      });
    this.filter.onchange = turnTo(() => [""]);
    byId("older").onclick = turnTo(() => [...this.pages, this.nextPage]);
    byId("newer").onclick = turnTo(() => this.pages.slice(0, -1));
  }

  async refresh(): Promise<void> {
    clearTimeout(this.timer);
    if (byId("page-jobs").hidden) return;
    const request = ++this.requests;
    const query = new URLSearchParams({
      page_size: `${PAGE_SIZE}`,
      page_token: this.pages.at(-1)!,
    });
    for (const state of this.filter.value.split(",")) if (state) query.append("states", state);
    try {
      const page = await get<{ jobs: Job[]; next_page_token: string }>(`jobs?${query}`);
      if (request === this.requests) this.show(page.jobs, page.next_page_token);
    } finally {
      // A hidden tab gets no animation frames, and so asks nothing.
      const again = (): number => requestAnimationFrame(reporting(() => this.refresh()));
      if (request === this.requests) this.timer = setTimeout(again, POLL_INTERVAL);
    }
  }

  /** Keeps the rows and controls that have not changed, so that the keyboard's focus stays. */
  private show(jobs: Job[], nextPage: string): void {
    const body = byId("job-rows");
    const rows = new Map(jobs.map((job) => [job.id, this.rows.get(job.id) ?? this.makeRow(job)]));
    for (const [id, row] of this.rows) if (!rows.has(id)) row.remove();
    jobs.forEach((job, i) => {
      const row = rows.get(job.id)!;
      this.update(row, job);
      if (body.children[i] !== row) body.insertBefore(row, body.children[i] ?? null);
    });
    this.rows = rows;
    this.nextPage = nextPage;
    byId("no-jobs").hidden = jobs.length > 0;
    byId("older").hidden = nextPage === "";
    byId("newer").hidden = this.pages.length === 1;
  }

  private makeRow(job: Job): HTMLTableRowElement {
    const path = `jobs/${job.id}`;
    const save = button("Download", () => exportJob(job, byId<HTMLSelectElement>("format").value));
    const cancel = button("Cancel", () => post(`${path}/cancel`).then(() => this.refresh()));
    const drop = button("Delete", async () => {
      if (confirm(`Delete job ${job.id} and its frames?`)) await remove(path);
      await this.refresh();
    });
    const when = new Date(job.create_time).toLocaleString([], {
      dateStyle: "medium",
      timeStyle: "short",
    });
    const actions = element("div", { className: "row" }, save, cancel, drop);
    const cells = [titleCell(job), [engineOf(job)], [], [], [when], [actions]];
    return element("tr", {}, ...cells.map((content) => element("td", {}, ...content)));
  }

  private update(row: HTMLTableRowElement, job: Job): void {
    const summary = `${job.state} ${job.progress}`;
    if (row.dataset.summary === summary) return;
    row.dataset.summary = summary;
    row.cells[2].replaceChildren(...stateCell(job));
    row.cells[3].textContent = job.compute_seconds ? quantity(job.compute_seconds, "s") : "";
    const [save, cancel, drop] = row.querySelectorAll("button");
    save.hidden = !job.simulation || stateOf(job) !== "succeeded";
    cancel.hidden = !isUnderWay(job);
    drop.hidden = isUnderWay(job);
  }
}
