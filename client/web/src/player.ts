// The clock of the playback, and its controls: play, scrub and speed.
import { byId } from "./dom";

/** A run is first shown slowly enough to last this many seconds. */
const LEAST_SHOWING = 2.4;

export class Player {
  time = 0;
  private duration = 0;
  /** How far frames have arrived. Playback waits there. */
  private available = 0;
  private complete = true;
  private playing = false;
  private request = 0;

  private readonly button = byId<HTMLButtonElement>("play");
  private readonly scrub = byId<HTMLInputElement>("scrub");
  private readonly speed = byId<HTMLSelectElement>("speed");

  constructor(private readonly onTime: (time: number) => void) {
    this.button.onclick = () => this.toggle();
    this.scrub.oninput = () => this.seek(this.scrub.valueAsNumber);
    byId("canvas").addEventListener("keydown", (event) => {
      if (event.key !== " ") return;
      event.preventDefault();
      this.toggle();
    });
    this.reset(0, 0);
  }

  /** Rewinds, and plays if there is anything to play. */
  reset(duration: number, frames: number): void {
    this.time = this.available = 0;
    this.duration = duration;
    this.complete = false;
    this.scrub.max = String(duration);
    this.scrub.step = String(duration / Math.max(frames - 1, 1));
    this.button.disabled = this.scrub.disabled = this.speed.disabled = duration === 0;
    const speeds = [...this.speed.options].map((option) => option.value);
    const slowEnough = speeds.find((speed) => duration / Number(speed) >= LEAST_SHOWING);
    this.speed.value = slowEnough ?? (duration ? speeds.at(-1)! : "1");
    this.setPlaying(duration > 0);
  }

  /** `complete`: no more frames will come. */
  setAvailable(time: number, complete: boolean): void {
    this.available = time;
    this.complete = complete;
    this.setPlaying(this.playing);
  }

  /** Pauses at a time. */
  seek(time: number): void {
    this.time = Math.max(0, Math.min(time, this.available));
    this.setPlaying(false);
    this.onTime(this.time);
  }

  private toggle(): void {
    if (this.duration === 0) return;
    if (!this.playing && this.complete && this.time >= this.available) this.time = 0;
    this.setPlaying(!this.playing);
  }

  private setPlaying(playing: boolean): void {
    this.playing = playing;
    this.button.ariaLabel = playing ? "Pause" : "Play";
    if (playing && !this.request) {
      const since = performance.now();
      this.request = requestAnimationFrame(() => this.advance(since));
    }
    this.display();
  }

  private advance(since: number): void {
    this.request = 0;
    if (!this.playing) return;
    const now = performance.now();
    // A tab that was hidden goes on where it stopped.
    const elapsed = Math.min((now - since) / 1000, 0.5);
    this.time = Math.min(this.time + elapsed * Number(this.speed.value), this.available);
    if (this.time < this.available) this.request = requestAnimationFrame(() => this.advance(now));
    else if (this.complete) this.setPlaying(false);
    this.display();
    this.onTime(this.time);
  }

  private display(): void {
    const share = (time: number): string => `${(100 * time) / (this.duration || 1)}%`;
    this.scrub.value = String(this.time);
    this.scrub.style.setProperty("--played", share(this.time));
    this.scrub.style.setProperty("--available", share(this.available));
    this.scrub.ariaValueText = byId("clock").textContent = `${this.time.toFixed(3)} s`;
  }
}
