// The viewpoint: orbited by pointer or keys, and keeping the motion in view until the user zooms.
import { type Box3, PerspectiveCamera, Spherical, Vector3 } from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";

/** From the body to the camera, at first. */
export const HOME = new Vector3(0.45, 0.3, 1).normalize();
const MARGIN = 1.18;
const KEY_ANGLE = Math.PI / 24;
const KEY_MOVES: Record<string, [theta: number, phi: number, zoom: number]> = {
  ArrowLeft: [-KEY_ANGLE, 0, 1],
  ArrowRight: [KEY_ANGLE, 0, 1],
  ArrowUp: [0, -KEY_ANGLE, 1],
  ArrowDown: [0, KEY_ANGLE, 1],
  "+": [0, 0, 0.85],
  "=": [0, 0, 0.85],
  "-": [0, 0, 1 / 0.85],
};

export class Camera extends PerspectiveCamera {
  private readonly controls: OrbitControls;
  private following = true;

  constructor(
    canvas: HTMLCanvasElement,
    private readonly onChange: () => void,
  ) {
    super(26);
    this.position.copy(HOME);
    this.controls = new OrbitControls(this, canvas);
    this.controls.addEventListener("change", onChange);
    this.controls.addEventListener("start", () => (this.following = false));
    canvas.addEventListener("keydown", (event) => this.press(event));
  }

  /** Of the view in m, at the point that it orbits. */
  get heightSeen(): number {
    return (
      2 * Math.tan((this.fov * Math.PI) / 360) * this.position.distanceTo(this.controls.target)
    );
  }

  /** Goes back to the first direction, and follows the motion again. */
  goHome(): void {
    const distance = this.position.distanceTo(this.controls.target);
    this.position.copy(this.controls.target).addScaledVector(HOME, distance);
    this.following = true;
    this.controls.update();
    this.onChange();
  }

  /** Moves by `share` of the way to where `box` fills the view. Returns whether it is there. */
  approach(box: Box3, share: number): boolean {
    const { target } = this.controls;
    let arrived = true;
    if (this.following) {
      const centre = box.getCenter(new Vector3());
      const back = this.position.clone().sub(target).normalize();
      const distance = this.distanceToSee(box, centre);
      const goal = centre.clone().addScaledVector(back, distance);
      arrived = share === 1 || goal.distanceTo(this.position) < 3e-3 * distance;
      this.position.lerp(goal, share);
      target.lerp(centre, share);
    }
    const distance = this.position.distanceTo(target);
    this.near = distance / 20;
    this.far = 10 * (distance + box.getSize(new Vector3()).length());
    this.updateProjectionMatrix();
    this.updateMatrixWorld();
    return arrived;
  }

  private distanceToSee({ min, max }: Box3, centre: Vector3): number {
    const slope = Math.tan((this.fov * Math.PI) / 360) / MARGIN;
    const intoView = this.quaternion.clone().invert();
    let distance = 0;
    for (let i = 0; i < 8; i++) {
      const corner = new Vector3(
        (i & 1 ? max : min).x,
        (i & 2 ? max : min).y,
        (i & 4 ? max : min).z,
      );
      const { x, y, z } = corner.sub(centre).applyQuaternion(intoView);
      distance = Math.max(distance, z + Math.max(Math.abs(x) / this.aspect, Math.abs(y)) / slope);
    }
    return distance;
  }

  private press(event: KeyboardEvent): void {
    const move = KEY_MOVES[event.key];
    if (!move || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    const place = new Spherical().setFromVector3(this.position.clone().sub(this.controls.target));
    place.set(place.radius * move[2], place.phi + move[1], place.theta + move[0]).makeSafe();
    this.position.setFromSpherical(place).add(this.controls.target);
    this.following &&= move[2] === 1;
    this.controls.update();
  }
}
