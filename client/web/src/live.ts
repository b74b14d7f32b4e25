// Steps an ESNN session in real time, while the user moves its clamps or pulls its free ends.
import { Vector3 } from "three";
import { ApiError, post, remove } from "./api";
import { byId, element, messageOf, showNotices } from "./dom";
import { Handle } from "./handle";
import type { Load, Projection, Scenario, SessionResponse, Simulation, Step } from "./messages";
import type { Theatre } from "./playback";
import { BAR, centreLine } from "./shape";
import { type Sample, sampleOf } from "./track";

/** The longest step in s. On a slower link the simulation runs slower than the clock. */
const MAX_STEP = 1 / 20;
/** The longest while a free end is pulled, since the pull is held over a step. */
const MAX_PULL_STEP = 1 / 60;
/** In m/s. */
const MAX_CLAMP_SPEED = 1.5;
/** The plots start afresh after this many seconds. */
const PLOT_SPAN = 10;

const ENDS = ["first", "last"] as const;

function turnMass({ slinky, section, material }: Scenario): number {
  const { rectangle, circle } = section;
  const area = rectangle ? rectangle.width * rectangle.thickness : Math.PI * circle!.radius ** 2;
  return 2 * Math.PI * slinky!.radius * area * material.density;
}

export interface OpenSession {
  path: string;
  simulation: Simulation;
  first: SessionResponse;
}

/** Opens the scenario at rest, with clamps that only the user moves. */
export async function openSession(
  given: Scenario,
  model: string,
  projection?: Projection,
): Promise<OpenSession> {
  const scenario = structuredClone(given);
  for (const end of [scenario.first_end, scenario.last_end]) {
    if (!end?.clamp) continue;
    end.clamp = {};
    scenario.start = { span: given.start?.span, equilibrium: true };
  }
  const simulation: Simulation = { scenario, engine: "ENGINE_ESNN", model, projection };
  const first = await post<SessionResponse & { id: string }>("sessions", { open: simulation });
  return { path: `sessions/${first.id}`, simulation, first };
}

export class LiveSession {
  private readonly scenario: Scenario;
  private readonly handles: Handle[];
  private readonly start: Sample;
  private readonly clock = element("span", { className: "state" });
  /** Where each clamp has been told to be, relative to its start. */
  private moves = ENDS.map(() => new Vector3());
  private samples: Sample[] = [];
  private latest: Sample;
  private resetWanted = false;
  private closed = false;

  /** `onEnd` is called if the session fails. */
  constructor(
    private readonly theatre: Theatre,
    private readonly session: OpenSession,
    private readonly onEnd: () => void,
  ) {
    const { first } = session;
    const scenario = (this.scenario = session.simulation.scenario);
    const { stage } = theatre;
    this.start = this.latest = sampleOf(first.frame);
    stage.begin(scenario);
    stage.include(this.start, 2 * scenario.slinky!.radius);
    this.handles = ENDS.map((end, i) => {
      const name = i === 0 ? "First end" : "Last end";
      return new Handle(stage, name, this.endOf(this.start, i), this.isClamped(end));
    });
    stage.onDraw = () => this.handles.forEach((handle) => handle.place());
    byId("tracks").replaceChildren(element("p", { className: "track esnn" }, "ESNN", this.clock));
    byId("caption").textContent = "Drag an end, or focus it and use the arrow keys.";
    byId("live-reset").onclick = () => (this.resetWanted = true);
    byId("live-reset").hidden = false;
    byId("page-simulate").classList.add("live");
    this.show(first);
    this.run().catch((error: unknown) => this.fail(error));
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.handles.forEach((handle) => handle.remove());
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
    showNotices(byId("notices"), [{ kind: expired ? "note" : "error", text }]);
    this.close();
    this.onEnd();
  }

  private isClamped(end: (typeof ENDS)[number]): boolean {
    return this.scenario[`${end}_end`]?.clamp !== undefined;
  }

  /** An end bar's position, or with offset 3 its velocity. */
  private endOf({ bars }: Sample, end: number, offset = 0): Vector3 {
    const at = (end === 0 ? 0 : bars.length - BAR) + offset;
    return new Vector3(bars[at], bars[at + 1], 0);
  }

  private async run(): Promise<void> {
    let before = performance.now();
    for (;;) {
      await new Promise(requestAnimationFrame);
      if (this.closed) return;
      const now = performance.now();
      const command = this.resetWanted ? this.reset() : { step: this.step((now - before) / 1000) };
      before = now;
      const response = await post<SessionResponse>(this.session.path, command);
      if (this.closed) return;
      this.show(response);
    }
  }

  private reset(): object {
    this.resetWanted = false;
    this.moves = ENDS.map(() => new Vector3());
    this.samples = [];
    for (const handle of this.handles) handle.target = undefined;
    return { reset: {} };
  }

  private step(elapsed: number): Step {
    const pulled = ENDS.some((end, i) => this.handles[i].target && !this.isClamped(end));
    const duration = Math.min(Math.max(elapsed, 1e-3), pulled ? MAX_PULL_STEP : MAX_STEP);
    const loads = [...(this.scenario.loads ?? [])];
    const step: Step = { duration, loads: { loads } };
    ENDS.forEach((end, i) => {
      const { target } = this.handles[i];
      if (!target) return;
      if (!this.isClamped(end)) {
        loads.push(this.pull(i, target));
        return;
      }
      const way = target.clone().sub(this.endOf(this.start, i)).sub(this.moves[i]);
      const { x, y } = this.moves[i].add(way.clampLength(0, MAX_CLAMP_SPEED * duration));
      step[`${end}_clamp`] = { translation: [x, y, 0] };
    });
    return step;
  }

  /** A damped spring to the target, as stiff as a lone turn stands with the force held a step. */
  private pull(end: number, target: Vector3): Load {
    const mass = turnMass(this.scenario);
    const { x, y } = target
      .clone()
      .sub(this.endOf(this.latest, end))
      .multiplyScalar((0.4 * mass) / MAX_PULL_STEP ** 2)
      .addScaledVector(this.endOf(this.latest, end, 3), (-0.7 * mass) / MAX_PULL_STEP);
    return { at: end, force: [x, y, 0] };
  }

  private show({ frame, warnings }: SessionResponse): void {
    const { stage, results } = this.theatre;
    this.latest = sampleOf(frame, this.start);
    stage.show("esnn", centreLine(this.latest.bars, this.session.simulation));
    stage.include(this.latest);
    this.handles.forEach((handle, i) => handle.position.copy(this.endOf(this.latest, i)));
    this.clock.textContent = `live, ${frame.time.toFixed(1)} s`;
    const time = frame.time % PLOT_SPAN;
    if (time < (this.samples.at(-1)?.time ?? 0)) this.samples = [];
    this.samples.push({ ...this.latest, time });
    if (this.samples.length % 4 === 1) {
      results.plot([{ engine: "esnn", samples: this.samples }], PLOT_SPAN);
      results.mark(undefined, this.samples.length - 1);
      const notices = warnings.map((text) => ({ kind: "warning" as const, text }));
      showNotices(byId("notices"), notices);
    }
  }
}
