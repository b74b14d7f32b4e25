// The messages of proto/slinky/v1 as the HTTP API writes them, as far as the dashboard reads them.
// 64-bit integers come as strings.

export interface Keyframe {
  time: number;
  translation?: number[];
  rotation?: number[];
}

export interface Support {
  release_at?: number;
  keyframes?: Keyframe[];
  /** Of a slider. */
  axis?: number[];
}

export interface End {
  free?: object;
  clamp?: Support;
  pin?: Support;
  slider?: Support;
  mass?: number;
}

export interface Section {
  rectangle?: { width: number; thickness: number };
  circle?: { radius: number };
  tube?: { radius: number; wall: number };
  torsion_constant?: string;
}

export interface Material {
  youngs_modulus: number;
  poisson_ratio?: number;
  density: number;
}

export interface Load {
  at?: number;
  force?: number[];
  torque?: number[];
}

export interface Obstacle {
  plane?: { point?: number[]; normal?: number[] };
  stairs?: {
    edge?: number[];
    forward?: number[];
    up?: number[];
    rise: number;
    run: number;
    steps: number;
  };
  box?: { centre?: number[]; size: number[]; rotation?: number[] };
  sphere?: { centre?: number[]; radius: number };
  cylinder?: {
    centre?: number[];
    axis?: number[];
    radius: number;
    length?: number;
    bore?: boolean;
  };
  keyframes?: Keyframe[];
}

export interface Point {
  x: number;
  y: number;
  z: number;
}

export interface Slinky {
  cycles: number;
  turns?: number;
  radius: number;
  pitch?: number;
  origin?: number[];
  axis?: number[];
  left_handed?: boolean;
}

export interface Start {
  span?: number;
  equilibrium?: boolean;
  velocity?: number[];
  rings?: { position?: number[]; quaternion?: number[] }[];
  nodes?: Point[];
  tip_over?: object;
}

export interface Scenario {
  slinky?: Slinky;
  rod?: { points: Point[]; width_direction?: number[]; closed?: boolean };
  section: Section;
  material: Material;
  gravity?: number[];
  first_end?: End;
  last_end?: End;
  start?: Start;
  loads?: Load[];
  obstacles?: Obstacle[];
  duration: number;
}

export interface Example {
  name: string;
  description: string;
  scenario: Scenario;
  content?: string;
}

export type Engine = "ENGINE_DER" | "ENGINE_ESNN";

export type Projection = "PROJECTION_RING" | "PROJECTION_VERTEX";

export interface Simulation {
  scenario: Scenario;
  engine: Engine;
  model?: string;
  keep_nodes?: boolean;
  keep_stress?: boolean;
  projection?: Projection;
}

export interface Estimate {
  frames: string;
  bars: string;
  nodes: string;
  estimated_seconds: number;
  estimated_seconds_high: number;
  warnings: string[];
  /** NAME@VERSION; empty for DER. */
  model: string;
  /** With its short forms written out, if it has any. */
  scenario?: Scenario;
}

export interface Job {
  id: string;
  state: string;
  simulation?: Simulation;
  training?: { name: string };
  options?: { name: string };
  create_time: string;
  progress: number;
  frames: string;
  total_frames: string;
  compute_seconds: number;
  summary?: { min_gap?: number; peak_stress?: { von_mises: number }; warnings: string[] };
  error?: { message: string };
  model: string;
  model_version: number;
}

export interface Energies {
  kinetic: number;
  elastic: number;
  gravitational: number;
  contact: number;
}

export interface Ledger {
  work: number;
  damping: number;
  contact: number;
  friction: number;
  numerical: number;
}

export interface Frame {
  time: number;
  bars: number[];
  rings?: number[];
  nodes: number[];
  width_directions?: number[];
  stress?: number[];
  energies?: Energies;
  ledger?: Ledger;
  obstacle_forces?: number[];
  first_reaction?: { force: number[] };
  last_reaction?: { force: number[] };
  range_excess: number;
}

export interface ClampCommand {
  translation?: number[];
  grip?: boolean;
  release?: boolean;
}

export interface Step {
  duration: number;
  first_clamp?: ClampCommand;
  last_clamp?: ClampCommand;
  loads?: { loads: Load[] };
}

export interface SessionResponse {
  frame: Frame;
  warnings: string[];
}

export interface Model {
  name: string;
  version: number;
  architecture: string;
  projection: Projection;
  slinky: { radius: number };
  section: Section;
  material: Material;
  range?: { min_stretch: number; max_stretch: number; max_shear: number; max_bend: number };
  /** Of a model of rings in 3D, which holds for these wires at any size. */
  wires?: Record<`${"min" | "max"}_${"aspect" | "poisson_ratio" | "pitch"}`, number>;
  validation_error?: number;
  bundled: boolean;
}

export interface TrainingProgress {
  stage: string;
  step: string;
  total_steps: string;
  loss?: number;
  window: number;
  validation_error?: number;
  note: string;
  progress: number;
}

/** "queued", "running", "succeeded", "failed" or "cancelled". */
export function stateOf(job: Job): string {
  return job.state.replace("JOB_STATE_", "").toLowerCase();
}

export function isUnderWay(job: Job): boolean {
  return ["queued", "running"].includes(stateOf(job));
}
