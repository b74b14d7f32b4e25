// The messages of proto/slinky/v1 as the HTTP API writes them, as far as the dashboard reads them.
// 64-bit integers come as strings.

export interface End {
  free?: object;
  clamp?: { release_at?: number; keyframes?: object[] };
  mass?: number;
}

export interface Section {
  rectangle?: { width: number; thickness: number };
  circle?: { radius: number };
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
}

export interface Scenario {
  slinky?: { cycles: number; radius: number; pitch?: number };
  rod?: { points: { x: number; y: number; z: number }[]; width_direction?: number[] };
  section: Section;
  material: Material;
  gravity?: number[];
  first_end?: End;
  last_end?: End;
  start?: { span?: number; equilibrium?: boolean };
  loads?: Load[];
  duration: number;
}

export interface Example {
  name: string;
  description: string;
  scenario: Scenario;
}

export type Engine = "ENGINE_DER" | "ENGINE_ESNN";

export type Projection = "PROJECTION_RING" | "PROJECTION_VERTEX";

export interface Simulation {
  scenario: Scenario;
  engine: Engine;
  model?: string;
  keep_nodes?: boolean;
  projection?: Projection;
}

export interface Estimate {
  frames: string;
  bars: string;
  nodes: string;
  estimated_seconds: number;
}

export interface Job {
  id: string;
  state: string;
  simulation?: Simulation;
  training?: { name: string };
  create_time: string;
  progress: number;
  frames: string;
  total_frames: string;
  compute_seconds: number;
  summary?: { min_gap?: number; warnings: string[] };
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

export interface Frame {
  time: number;
  bars: number[];
  nodes: number[];
  energies?: Energies;
  first_reaction?: { force: number[] };
  last_reaction?: { force: number[] };
  range_excess: number;
}

export interface Step {
  duration: number;
  first_clamp?: { translation: number[] };
  last_clamp?: { translation: number[] };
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
