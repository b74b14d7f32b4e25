// The frames of one simulation job, as they arrive.
import { follow } from "./api";
import { type Energies, type Frame, isUnderWay, type Job, type Scenario } from "./messages";
import { BAR, blend, centreLine } from "./shape";

/** Numbers that one track may hold: 200 MB. */
const CAPACITY = 50e6;
/** What a sample costs besides its arrays, in numbers. */
const OVERHEAD = 150;

export interface Sample {
  time: number;
  bars: Float32Array;
  nodes: Float32Array;
  energies?: Energies;
  /** The size of each clamp's force, or null while that end is free. */
  reactions: (number | null)[];
  /** The farthest that any bar, or a rod's node, is from its start. */
  displacement: number;
}

export function sampleOf(frame: Frame, start?: Sample): Sample {
  const bars = new Float32Array(frame.bars);
  const nodes = new Float32Array(frame.nodes);
  const squares = !start
    ? []
    : bars.length
      ? squaredDistances(bars, start.bars, BAR, 2)
      : squaredDistances(nodes, start.nodes, 3, 3);
  return {
    time: frame.time,
    bars,
    nodes,
    energies: frame.energies,
    reactions: [frame.first_reaction, frame.last_reaction].map((wrench) =>
      wrench ? Math.hypot(...wrench.force) : null,
    ),
    displacement: Math.sqrt(squares.reduce((a, b) => Math.max(a, b), 0)),
  };
}

function squaredDistances(
  a: Float32Array,
  b: Float32Array,
  stride: number,
  size: number,
): number[] {
  return Array.from({ length: a.length / stride }, (_, point) => {
    let sum = 0;
    for (let i = point * stride; i < point * stride + size; i++) sum += (a[i] - b[i]) ** 2;
    return sum;
  });
}

/** The RMS distance of bar centres, as a share of the reference's largest displacement. */
export function relativeError(got: Sample[], reference: Sample[]): number | undefined {
  let sum = 0;
  let count = 0;
  let reach = 0;
  for (let i = 0; i < Math.min(got.length, reference.length); i++) {
    for (const square of squaredDistances(got[i].bars, reference[i].bars, BAR, 2)) sum += square;
    count += got[i].bars.length / BAR;
    reach = Math.max(reach, reference[i].displacement);
  }
  return reach > 0 ? Math.sqrt(sum / count) / reach : undefined;
}

export class Track {
  readonly samples: Sample[] = [];
  readonly scenario: Scenario;
  readonly engine: "der" | "esnn";
  /** When the strains first left the model's training range. */
  leftRangeAt?: number;
  /** Whether more frames may come. */
  open = true;

  constructor(public job: Job) {
    this.scenario = job.simulation!.scenario;
    this.engine = job.model ? "esnn" : "der";
  }

  get name(): string {
    return this.engine.toUpperCase();
  }

  get lastTime(): number {
    return this.samples.at(-1)?.time ?? 0;
  }

  /** Calls `onFrames` with the samples of each batch, until the job ends. */
  async load(signal: AbortSignal, onFrames: (samples: Sample[]) => void): Promise<void> {
    const nodes = this.engine === "der" && this.job.simulation!.keep_nodes === true;
    const path = `jobs/${encodeURIComponent(this.job.id)}/frames?nodes=${nodes}`;
    try {
      await follow<{ frames: Frame[]; job?: Job }>(path, signal, ({ frames, job }) => {
        if (job) this.job = job;
        onFrames(frames.map((frame) => this.add(frame)));
      });
    } finally {
      this.open = false;
    }
  }

  get isComputing(): boolean {
    return this.open && isUnderWay(this.job);
  }

  /** The index of the last sample at or before `time`. */
  indexAt(time: number): number {
    const interval = this.samples[1]?.time ?? Infinity;
    if (time >= this.lastTime) return this.samples.length - 1;
    return Math.min(Math.floor(time / interval + 1e-6), this.samples.length - 1);
  }

  /** The centre line at any time, so that slow motion is smooth. */
  nodesAt(time: number): Float32Array | undefined {
    const index = this.indexAt(time);
    if (index < 0) return undefined;
    const [a, b = a] = this.samples.slice(index, index + 2);
    const share = b === a ? 0 : (time - a.time) / (b.time - a.time);
    if (a.nodes.length) return blend(a.nodes, b.nodes, share);
    return centreLine(blend(a.bars, b.bars, share), this.job.simulation!);
  }

  private add(frame: Frame): Sample {
    if (this.samples.length * (frame.bars.length + frame.nodes.length + OVERHEAD) > CAPACITY) {
      throw new Error(
        `Only the first ${this.samples.length} frames fit in the browser. ` +
          "Download the job, or run it with a longer frame interval.",
      );
    }
    if (frame.range_excess > 0) this.leftRangeAt ??= frame.time;
    const sample = sampleOf(frame, this.samples[0]);
    this.samples.push(sample);
    return sample;
  }
}
