// Steps a session in real time, while the user moves its supports or pulls its free ends.
import { Vector3 } from "three";
import { ApiError, post, remove } from "./api";
import { byId, element, messageOf, type Notice, showNotices } from "./dom";
import type { EngineName } from "./engines";
import { withoutCommands } from "./fault";
import { round } from "./format";
import { Handle } from "./handle";
import type {
  ClampCommand,
  Load,
  Model,
  Scenario,
  SessionResponse,
  Simulation,
  Step,
} from "./messages";
import type { Theatre } from "./playback";
import { ENDS, supportOf, turnMass } from "./scenario";
import { RING, ringsOf } from "./shape";
import { type Sample, sampleOf, shapeOf } from "./track";

/** The longest step in s. On a slower link the simulation runs slower than the clock. */
const MAX_STEP = 1 / 20;
/** The longest while a free end is pulled, since the pull is held over a step. */
const MAX_PULL_STEP = 1 / 60;
const MIN_STEP = 1e-3;
/** Steps are shortened so that an answer takes no more seconds than this, and dragging responds. */
const LONGEST_WAIT = 0.15;
/** Below this share of real time, motion no longer feels live. */
const SLUGGISH = 0.25;
/** The pace is a running mean over about this many seconds of the clock. */
const PACE_MEMORY = 2;
/** The stiffness and damping of a pull, in a turn's mass and the step. At 1 a lone turn overshoots. */
const PULL = { stiffness: 0.4, damping: 0.7 };
/** In m/s: a brisk hand. */
const MAX_CLAMP_SPEED = 1.5;
/** The view has room to drag in: this share of a rod's size, or two radii of a Slinky. */
const ROD_ROOM = 0.25;
/** The plots start afresh after this many seconds. */
const PLOT_SPAN = 10;
/** They are redrawn at every such step. */
const PLOT_STRIDE = 4;

export interface OpenSession {
  path: string;
  simulation: Simulation;
  /** Whether the body stays in the x-y plane. */
  planar: boolean;
  first: SessionResponse;
}

/** The scenario at rest, with supports that only the user moves. */
export function atRest(given: Scenario): Scenario {
  const scenario = structuredClone(given);
  delete scenario.start?.tip_over;
  ENDS.forEach((name, end) => {
    const support = supportOf(scenario, end);
    if (!support) return;
    scenario[`${name}_end`]![support.kind] = { axis: support.axis };
    const { span, rings, nodes } = given.start ?? {};
    scenario.start = { span, rings, nodes, equilibrium: true };
  });
  return scenario;
}

/** Without a model, DER runs it. */
export async function openSession(scenario: Scenario, model?: Model): Promise<OpenSession> {
  const simulation: Simulation = model
    ? { scenario, engine: "ENGINE_ESNN", model: model.name, projection: model.projection }
    : { scenario, engine: "ENGINE_DER", keep_nodes: true };
  const first = await post<SessionResponse & { id: string }>("sessions", { open: simulation });
  return { path: `sessions/${first.id}`, simulation, planar: !!model && !model.wires, first };
}

/**
 * How the user's hand acts on an end. A clamp or a pin is moved. A Slinky's other ends are pulled by
 * a spring. A rod's end node is too light for that, so it is gripped for as long as it is held.
 */
type Hold = "move" | "pull" | "grip";

function holdOf(scenario: Scenario, end: number): Hold {
  const kind = supportOf(scenario, end)?.kind;
  if (kind === "clamp" || kind === "pin" || (kind && !scenario.slinky)) return "move";
  return scenario.slinky ? "pull" : "grip";
}

interface LiveEnd {
  handle: Handle;
  hold: Hold;
  /** Where the end was when its support took hold. Absent while nothing holds it. */
  origin?: Vector3;
  /** Where the support has been told to be, relative to there. */
  move: Vector3;
}

export class LiveSession {
  private readonly scenario: Scenario;
  private readonly engine: EngineName;
  private readonly ends: LiveEnd[];
  private readonly start: Sample;
  private readonly clock = element("span", { className: "state" });
  private samples: Sample[] = [];
  private latest: Sample;
  /** Simulated seconds for each second that the server takes to answer. */
  private pace = 1;
  private resetWanted = false;
  private closed = false;

  /** `onEnd` is called if the session fails. */
  constructor(
    private readonly theatre: Theatre,
    private readonly session: OpenSession,
    private readonly onEnd: () => void,
  ) {
    const { first, simulation, planar } = session;
    const scenario = (this.scenario = simulation.scenario);
    const { stage } = theatre;
    this.engine = simulation.model ? "esnn" : "der";
    this.start = this.latest = sampleOf(first.frame);
    const length = this.endOf(this.start, 0).distanceTo(this.endOf(this.start, 1));
    stage.begin(scenario, "widen");
    stage.include(this.start, scenario.slinky ? 2 * scenario.slinky.radius : ROD_ROOM * length);
    // A closed rod has only the place where it is joined.
    const names = scenario.rod?.closed ? ["First end"] : ["First end", "Last end"];
    this.ends = names.map((name, end) => {
      const hold = holdOf(scenario, end);
      const handle = new Handle(stage, name, this.endOf(this.start, end), hold === "move", planar);
      return { handle, hold, move: new Vector3() };
    });
    this.reset();
    stage.onDraw = () => this.ends.forEach(({ handle }) => handle.place());
    const className = `track ${this.engine}`;
    byId("tracks").replaceChildren(
      element("p", { className }, this.engine.toUpperCase(), this.clock),
    );
    byId("caption").textContent = planar
      ? "Drag an end, or focus it and use the arrow keys."
      : "Drag an end across the view. Orbit to drag it in another plane.";
    byId("live-reset").onclick = () => (this.resetWanted = true);
    byId("live-reset").hidden = false;
    byId("page-simulate").classList.add("live");
    this.show(first);
    this.run().catch((error: unknown) => this.fail(error));
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.ends.forEach(({ handle }) => handle.remove());
    this.theatre.stage.onDraw = () => {};
    byId("live-reset").hidden = true;
    byId("page-simulate").classList.remove("live");
    byId("caption").textContent = "";
    // If this does not arrive, the session expires by itself.
    remove(this.session.path).catch(() => {});
  }

  private fail(error: unknown): void {
    if (this.closed) return;
    const expired = error instanceof ApiError && error.status === "NOT_FOUND";
    const text = expired ? "The session was left alone and has ended." : messageOf(error);
    const remedies = [this.theatre.remedies.restartLive];
    if (!expired && this.engine === "esnn") remedies.push(...this.theatre.remedies.forLive(text));
    showNotices(byId("notices"), [
      { kind: expired ? "note" : "error", text: withoutCommands(text), remedies },
    ]);
    this.close();
    this.onEnd();
  }

  private endOf({ centres }: Sample, end: number): Vector3 {
    return new Vector3().fromArray(centres, end === 0 ? 0 : centres.length - 3);
  }

  private async run(): Promise<void> {
    let before = performance.now();
    for (;;) {
      await new Promise(requestAnimationFrame);
      if (this.closed) return;
      const now = performance.now();
      const step = this.resetWanted ? this.reset() : this.step((now - before) / 1000);
      before = now;
      const response = await post<SessionResponse>(
        this.session.path,
        step ? { step } : { reset: {} },
      );
      if (this.closed) return;
      const waited = (performance.now() - now) / 1000;
      const weight = Math.min(waited / PACE_MEMORY, 1);
      if (step && waited > 0) this.pace += weight * (step.duration / waited - this.pace);
      this.show(response);
    }
  }

  private reset(): undefined {
    this.resetWanted = false;
    this.samples = [];
    this.ends.forEach((end, i) => {
      end.handle.target = undefined;
      end.origin = end.hold === "move" ? this.endOf(this.start, i) : undefined;
      end.move.setScalar(0);
    });
    return undefined;
  }

  private step(elapsed: number): Step {
    const pulled = this.ends.some(({ handle, hold }) => handle.target && hold === "pull");
    const longest = Math.min(pulled ? MAX_PULL_STEP : MAX_STEP, this.pace * LONGEST_WAIT);
    const duration = Math.max(Math.min(elapsed, longest), MIN_STEP);
    const loads = [...(this.scenario.loads ?? [])];
    const step: Step = { duration, loads: { loads } };
    this.ends.forEach(({ handle, hold }, i) => {
      if (hold !== "pull") step[`${ENDS[i]}_clamp`] = this.command(i, duration);
      else if (handle.target) loads.push(this.pull(i, handle.target));
    });
    return step;
  }

  private command(index: number, duration: number): ClampCommand | undefined {
    const end = this.ends[index];
    const { target } = end.handle;
    if (!target) {
      if (end.hold === "move" || !end.origin) return undefined;
      end.origin = undefined;
      return { release: true };
    }
    const grip = !end.origin;
    if (grip) end.move.setScalar(0);
    end.origin ??= this.endOf(this.latest, index);
    const way = target.clone().sub(end.origin).sub(end.move);
    // A slider takes no command along its own axis.
    const { axis } = supportOf(this.scenario, index) ?? {};
    if (axis) way.projectOnPlane(new Vector3(...axis).normalize());
    end.move.add(way.clampLength(0, MAX_CLAMP_SPEED * duration));
    return { grip, translation: this.numbersOf(end.move) };
  }

  /** A damped spring to the target, as stiff as a lone turn stands with the force held a step. */
  private pull(end: number, target: Vector3): Load {
    const mass = turnMass(this.scenario);
    const rings = this.latest.rings.length ? this.latest.rings : ringsOf(this.latest.bars);
    const velocity = new Vector3().fromArray(rings, (end === 0 ? 0 : rings.length - RING) + 7);
    const force = target
      .clone()
      .sub(this.endOf(this.latest, end))
      .multiplyScalar((PULL.stiffness * mass) / MAX_PULL_STEP ** 2)
      .addScaledVector(velocity, (-PULL.damping * mass) / MAX_PULL_STEP);
    return { at: end, force: this.numbersOf(force) };
  }

  /** A planar model refuses even a z that comes from rounding. */
  private numbersOf({ x, y, z }: Vector3): number[] {
    return [x, y, this.session.planar ? 0 : z];
  }

  private notices(warnings: string[]): Notice[] {
    const { remedies } = this.theatre;
    const notices = warnings.map((text): Notice => ({
      kind: "warning",
      text: withoutCommands(text),
      remedies: this.engine === "esnn" ? remedies.forLive(text) : remedies.forField(text),
    }));
    if (this.engine === "esnn" || !this.scenario.slinky || this.pace > SLUGGISH) return notices;
    const text = "DER does not keep up with this scenario, so it runs in slow motion.";
    return [...notices, { kind: "note", text, remedies: [remedies.liveOn("esnn")] }];
  }

  private show({ frame, warnings }: SessionResponse): void {
    const { stage, results } = this.theatre;
    this.latest = sampleOf(frame, this.start);
    stage.show(this.engine, shapeOf(this.session.simulation, this.latest));
    stage.setTime(frame.time);
    stage.include(this.latest);
    this.ends.forEach(({ handle }, i) => handle.position.copy(this.endOf(this.latest, i)));
    const slow = this.pace < 2 * SLUGGISH ? `, at ${round(this.pace, 1)}× speed` : "";
    this.clock.textContent = `live, ${frame.time.toFixed(1)} s${slow}`;
    const time = frame.time % PLOT_SPAN;
    if (time < (this.samples.at(-1)?.time ?? 0)) this.samples = [];
    this.samples.push({ ...this.latest, time });
    if (this.samples.length % PLOT_STRIDE !== 1) return;
    results.plot([{ engine: this.engine, samples: this.samples }], PLOT_SPAN);
    results.mark(undefined, this.samples.length - 1);
    showNotices(byId("notices"), this.notices(warnings));
  }
}
