// Plays one job, or a DER and an ESNN job of the same scenario, while their frames arrive.
import { post } from "./api";
import { byId, element, messageOf, type Notice, showNotices } from "./dom";
import { quantity } from "./format";
import { type Job, stateOf } from "./messages";
import type { Player } from "./player";
import { noticesOf, type Results } from "./results";
import type { Stage } from "./stage";
import { Track } from "./track";

/** The parts of the page that a playback or a live session draws on. */
export interface Theatre {
  stage: Stage;
  player: Player;
  results: Results;
}

/** Plots are redrawn at most this often while frames arrive, in ms. */
const REFRESH_INTERVAL = 200;

export class Playback {
  private readonly tracks: Track[];
  private readonly switches: HTMLInputElement[] = [];
  private readonly states: HTMLElement[] = [];
  private readonly failures: Notice[] = [];
  private readonly abort = new AbortController();
  private timer = 0;

  constructor(
    private readonly theatre: Theatre,
    jobs: Job[],
  ) {
    this.tracks = jobs.map((job) => new Track(job));
    const { scenario } = this.tracks[0];
    theatre.stage.begin(scenario);
    theatre.player.reset(scenario.duration, Number(jobs[0].total_frames));
    byId("tracks").replaceChildren(...this.tracks.map((track) => this.makeSwitch(track)));
    byId("apart").hidden = jobs.length < 2;
    this.refresh();
    for (const track of this.tracks) void this.load(track);
  }

  /** Stops watching. The jobs go on. */
  close(): void {
    this.abort.abort();
    clearTimeout(this.timer);
    byId("stop").hidden = byId("apart").hidden = true;
  }

  async cancel(): Promise<void> {
    await Promise.all(this.tracks.map(({ job }) => post(`jobs/${job.id}/cancel`)));
  }

  show(time: number): void {
    const { stage, results } = this.theatre;
    this.tracks.forEach((track, i) => {
      stage.show(track.engine, this.switches[i].checked ? track.nodesAt(time) : undefined);
    });
    results.mark(time, Math.max(...this.tracks.map((track) => track.indexAt(time))));
  }

  private makeSwitch({ engine, name }: Track): HTMLElement {
    const onchange = (): void => this.show(this.theatre.player.time);
    const box = element("input", { type: "checkbox", checked: true, onchange });
    const state = element("span", { className: "state" });
    this.switches.push(box);
    this.states.push(state);
    return element("label", { className: `track ${engine}` }, box, name, state);
  }

  private async load(track: Track): Promise<void> {
    try {
      await track.load(this.abort.signal, (samples) => {
        for (const sample of samples) this.theatre.stage.include(sample);
        this.timer ||= setTimeout(() => this.refresh(), REFRESH_INTERVAL);
      });
    } catch (error) {
      this.failures.push({ kind: "error", text: `${track.name}: ${messageOf(error)}` });
    }
    if (this.abort.signal.aborted) return;
    this.refresh();
    // A track that stopped early may have left its stream open.
    if (!this.tracks.some(({ open }) => open)) this.abort.abort();
  }

  private refresh(): void {
    clearTimeout(this.timer);
    this.timer = 0;
    const { player, results } = this.theatre;
    const open = this.tracks.filter((track) => track.open);
    const times = (open.length ? open : this.tracks).map((track) => track.lastTime);
    player.setAvailable(open.length ? Math.min(...times) : Math.max(...times), open.length === 0);
    this.tracks.forEach((track, i) =>
      this.states[i].replaceChildren(progressOf(track), gapOf(track)),
    );
    byId("stop").hidden = !this.tracks.some((track) => track.isComputing);
    results.plot(this.tracks, this.tracks[0].scenario.duration);
    results.showFigures(this.tracks);
    showNotices(byId("notices"), [...this.tracks.flatMap(noticesOf), ...this.failures]);
    this.show(player.time);
  }
}

function gapOf({ job }: Track): Node | string {
  const gap = job.summary?.min_gap;
  if (gap === undefined) return "";
  return element("span", { className: "gap" }, `, least gap ${quantity(gap, "m")}`);
}

function progressOf({ job, samples, open }: Track): string {
  if (!open) return stateOf(job) === "succeeded" ? `${samples.length} frames` : stateOf(job);
  if (samples.length === 0) return "waiting";
  return `${Math.floor((100 * samples.length) / Number(job.total_frames))}%`;
}
