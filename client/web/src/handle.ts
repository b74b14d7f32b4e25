// A grip on one end of the body, for pointer and arrow keys.
import type { Vector3 } from "three";
import { byId, element } from "./dom";
import type { Stage } from "./stage";

const KEY_PIXELS = 14;
const KEY_MOVES: Record<string, [number, number]> = {
  ArrowLeft: [-KEY_PIXELS, 0],
  ArrowRight: [KEY_PIXELS, 0],
  ArrowUp: [0, -KEY_PIXELS],
  ArrowDown: [0, KEY_PIXELS],
};

export class Handle {
  /** Where the user wants the end, while they hold it. */
  target?: Vector3;
  private readonly grip: HTMLButtonElement;

  constructor(
    private readonly stage: Stage,
    name: string,
    /** Where the end is. */
    readonly position: Vector3,
    /** A support stays where it was put; a free end is let go. */
    clamped: boolean,
    /** Whether it must stay in the x-y plane. Otherwise it moves across the line of sight. */
    private readonly planar: boolean,
  ) {
    this.grip = element("button", {
      type: "button",
      className: clamped ? "handle clamp" : "handle",
      ariaLabel: `${name}: drag, or move with the arrow keys`,
    });
    const letGo = (): void => {
      if (!clamped) this.target = undefined;
    };
    this.grip.onpointerdown = (event) => this.grip.setPointerCapture(event.pointerId);
    this.grip.onpointermove = (event) => {
      if (!this.grip.hasPointerCapture(event.pointerId)) return;
      const { left, top } = byId("stage").getBoundingClientRect();
      this.aim(event.clientX - left, event.clientY - top);
    };
    this.grip.onlostpointercapture = this.grip.onblur = letGo;
    this.grip.onkeydown = (event) => {
      if (event.key === "Escape") letGo();
      const move = KEY_MOVES[event.key];
      if (!move) return;
      event.preventDefault();
      const [x, y] = stage.toScreen(this.target ?? position);
      this.aim(x + move[0], y + move[1]);
    };
    byId("stage").append(this.grip);
  }

  place(): void {
    const [x, y] = this.stage.toScreen(this.position);
    this.grip.style.translate = `${x}px ${y}px`;
  }

  remove(): void {
    this.grip.remove();
  }

  private aim(x: number, y: number): void {
    const { clientWidth, clientHeight } = byId("stage");
    const within = (value: number, size: number): number => Math.max(0, Math.min(value, size));
    const depth = this.planar ? undefined : (this.target ?? this.position);
    const point = this.stage.fromScreen(within(x, clientWidth), within(y, clientHeight), depth);
    this.target = point ?? this.target;
  }
}
