// The frames of one simulation job, as they arrive.
import { follow } from "./api";
import { isUnderWay } from "./messages";
import type { Energies, Frame, Job, Ledger, Projection, Scenario, Simulation } from "./messages";
import { blend, blendRings, centreLine, RING, ringsOf, type Shape } from "./shape";

/** Numbers that one track may hold: 200 MB. */
const CAPACITY = 50e6;
/** What a sample costs besides its arrays, in numbers. */
const OVERHEAD = 150;

const LISTS = ["bars", "rings", "nodes", "width_directions", "stress"] as const;

export interface Sample extends Record<(typeof LISTS)[number], Float32Array> {
  time: number;
  /** Three numbers for the centre of each turn, or for each node of a rod. */
  centres: Float32Array;
  energies?: Energies;
  ledger?: Ledger;
  /** The size of each support's force, or null while that end is free. */
  reactions: (number | null)[];
  /** The size of the force on each obstacle. */
  obstacleForces: number[];
  /** The farthest that any of the centres is from its start. */
  displacement: number;
}

/** The first three of each `stride` numbers. */
function positionsIn(numbers: Float32Array, stride: number): Float32Array {
  const length = (3 * numbers.length) / stride;
  return Float32Array.from({ length }, (_, i) => numbers[Math.floor(i / 3) * stride + (i % 3)]);
}

/** With `projection` vertex, a turn's centre is that of its bar, as a model of such bars has it. */
export function sampleOf(frame: Frame, start?: Sample, projection?: Projection): Sample {
  const [bars, rings, nodes, width_directions, stress] = LISTS.map(
    (name) => new Float32Array(frame[name] ?? []),
  );
  const turns = rings.length && projection !== "PROJECTION_VERTEX" ? rings : ringsOf(bars);
  const centres = turns.length ? positionsIn(turns, RING) : nodes;
  const squares = squaredDistances(centres, start?.centres ?? centres);
  const forces = frame.obstacle_forces ?? [];
  return {
    time: frame.time,
    bars,
    rings,
    nodes,
    width_directions,
    stress,
    centres,
    energies: frame.energies,
    ledger: frame.ledger,
    reactions: [frame.first_reaction, frame.last_reaction].map((wrench) =>
      wrench ? Math.hypot(...wrench.force) : null,
    ),
    obstacleForces: Array.from({ length: forces.length / 3 }, (_, i) =>
      Math.hypot(...forces.slice(3 * i, 3 * i + 3)),
    ),
    displacement: Math.sqrt(squares.reduce((a, b) => Math.max(a, b), 0)),
  };
}

/** The wire at `share` of the way from one sample to the next, so that slow motion is smooth. */
export function shapeOf(simulation: Simulation, a: Sample, b = a, share = 0): Shape {
  const between = (name: (typeof LISTS)[number]): Float32Array | undefined =>
    a[name].length ? blend(a[name], b[name], share) : undefined;
  const rebuilt = (): Float32Array =>
    centreLine(
      { bars: blend(a.bars, b.bars, share), rings: blendRings(a.rings, b.rings, share) },
      simulation,
    );
  return {
    nodes: between("nodes") ?? rebuilt(),
    widths: between("width_directions"),
    stress: between("stress"),
    held: a.reactions.map((force) => force !== null),
  };
}

function squaredDistances(a: Float32Array, b: Float32Array): number[] {
  return Array.from({ length: a.length / 3 }, (_, point) => {
    let sum = 0;
    for (let i = 3 * point; i < 3 * point + 3; i++) sum += (a[i] - b[i]) ** 2;
    return sum;
  });
}

/** The RMS distance of the turns' centres, as a share of the reference's largest displacement. */
export function relativeError(got: Sample[], reference: Sample[]): number | undefined {
  let sum = 0;
  let count = 0;
  let reach = 0;
  for (let i = 0; i < Math.min(got.length, reference.length); i++) {
    for (const square of squaredDistances(got[i].centres, reference[i].centres)) sum += square;
    count += got[i].centres.length / 3;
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
  /** Over the frames so far, in Pa; 0 if they have no stress. */
  peakStress = 0;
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
    const { keep_nodes, keep_stress } = this.job.simulation!;
    const nodes = Boolean((this.engine === "der" && keep_nodes) || keep_stress);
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

  shapeAt(time: number): Shape | undefined {
    const index = this.indexAt(time);
    if (index < 0) return undefined;
    const [a, b = a] = this.samples.slice(index, index + 2);
    return shapeOf(this.job.simulation!, a, b, b === a ? 0 : (time - a.time) / (b.time - a.time));
  }

  private add(frame: Frame): Sample {
    const numbers = LISTS.reduce((sum, name) => sum + (frame[name]?.length ?? 0), OVERHEAD);
    if (this.samples.length * numbers > CAPACITY) {
      throw new Error(
        `Only the first ${this.samples.length} frames fit in the browser. ` +
          "Download the job, or run it with a longer frame interval.",
      );
    }
    if (frame.range_excess > 0) this.leftRangeAt ??= frame.time;
    const sample = sampleOf(frame, this.samples[0], this.job.simulation!.projection);
    this.peakStress = sample.stress.reduce((a, b) => Math.max(a, b), this.peakStress);
    this.samples.push(sample);
    return sample;
  }
}
