// Plays one job, or a DER and an ESNN job of the same scenario, while their frames arrive.
import { post } from "./api";
import { byId, element, isPressed, messageOf, type Notice, reporting, showNotices } from "./dom";
import { withoutCommands } from "./fault";
import { quantity } from "./format";
import { exportJob } from "./jobs";
import { type Job, stateOf } from "./messages";
import type { Player } from "./player";
import type { Remedies } from "./remedies";
import type { Results } from "./results";
import { leavesPlane } from "./scenario";
import type { Stage } from "./stage";
import { Track } from "./track";

/** The parts of the page that a playback or a live session draws on. */
export interface Theatre {
  stage: Stage;
  player: Player;
  results: Results;
  remedies: Remedies;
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
    const obstacles = scenario.obstacles ?? [];
    theatre.stage.begin(scenario, "follow");
    theatre.player.reset(scenario.duration, Number(jobs[0].total_frames));
    byId("tracks").replaceChildren(...this.tracks.map((track) => this.makeSwitch(track)));
    byId("apart").hidden = jobs.length < 2 || obstacles.length > 0;
    byId("stress").hidden = false;
    const format = byId<HTMLSelectElement>("export");
    format.onchange = reporting(async () => {
      const { value } = format;
      format.selectedIndex = 0;
      await exportJob(this.shownTrack.job, value);
    });
    this.refresh();
    for (const track of this.tracks) void this.load(track);
  }

  /** Stops watching. The jobs go on. */
  close(): void {
    this.abort.abort();
    clearTimeout(this.timer);
    for (const id of ["stop", "apart", "stress", "export"]) byId(id).hidden = true;
  }

  async cancel(): Promise<void> {
    await Promise.all(this.tracks.map(({ job }) => post(`jobs/${job.id}/cancel`)));
  }

  show(time: number): void {
    const { stage, results } = this.theatre;
    this.tracks.forEach((track, i) => {
      stage.show(track.engine, this.switches[i].checked ? track.shapeAt(time) : undefined);
    });
    stage.setTime(time);
    results.mark(time, Math.max(...this.tracks.map((track) => track.indexAt(time))));
  }

  /** The first that is not switched off. */
  private get shownTrack(): Track {
    return this.tracks.find((_, i) => this.switches[i].checked) ?? this.tracks[0];
  }

  private noticesOf(track: Track): Notice[] {
    const { job, name, leftRangeAt } = track;
    const warnings = [...(job.summary?.warnings ?? [])];
    if (leftRangeAt !== undefined && !job.summary) {
      warnings.push(`the strains left the model's training range at ${quantity(leftRangeAt, "s")}`);
    }
    const { remedies } = this.theatre;
    const notice = (kind: Notice["kind"], lead: string, text: string): Notice => ({
      kind,
      text: `${lead}: ${withoutCommands(text)}`,
      remedies: remedies.forRun(text, track.engine, this.tracks.length > 1),
    });
    const notices = warnings.map((text) => notice("warning", name, text));
    const [first] = track.samples;
    if (first && !first.rings.length && !first.nodes.length && leavesPlane(track.scenario)) {
      const text =
        "This job was stored without rings, so its motion out of the x-y plane is missing.";
      notices.push({ kind: "warning", text, remedies: [remedies.runAgain] });
    }
    if (stateOf(job) !== "failed") return notices;
    return [...notices, notice("error", `${name} failed`, job.error?.message ?? "")];
  }

  private stressNotices(): Notice[] {
    if (!isPressed("stress") || this.tracks.some(({ job }) => job.simulation!.keep_stress))
      return [];
    const remedies = [this.theatre.remedies.runAgain];
    return [{ kind: "note", text: "This run did not keep the stress along the wire.", remedies }];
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

  refresh(): void {
    clearTimeout(this.timer);
    this.timer = 0;
    const { stage, player, results } = this.theatre;
    const open = this.tracks.filter((track) => track.open);
    const times = (open.length ? open : this.tracks).map((track) => track.lastTime);
    player.setAvailable(open.length ? Math.min(...times) : Math.max(...times), open.length === 0);
    this.tracks.forEach((track, i) =>
      this.states[i].replaceChildren(progressOf(track), gapOf(track)),
    );
    byId("stop").hidden = !this.tracks.some((track) => track.isComputing);
    byId("export").hidden = open.length > 0 || this.shownTrack.samples.length === 0;
    const peak = Math.max(...this.tracks.map(({ peakStress }) => peakStress));
    stage.colourByStress(isPressed("stress") ? peak : 0);
    results.plot(this.tracks, this.tracks[0].scenario.duration);
    results.showFigures(this.tracks);
    showNotices(byId("notices"), [
      ...this.tracks.flatMap((track) => this.noticesOf(track)),
      ...this.stressNotices(),
      ...this.failures,
    ]);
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
