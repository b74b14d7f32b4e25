// The 3D view. It draws only when something has changed, and turns the world so that gravity points
// down. Points in its interface are in the scenario's own axes.
import * as THREE from "three";
import { Camera, HOME } from "./camera";
import { byId, isPressed, setPressed, toggle } from "./dom";
import { quantity } from "./format";
import type { Scenario } from "./messages";
import { downOf } from "./scenario";
import { Scenery } from "./scenery";
import type { Shape } from "./shape";
import { Studio } from "./studio";
import { SupportMark } from "./supports";
import type { Sample } from "./track";
import { STRESS_COLOURS, WireGeometry } from "./wire";

export type Look = "der" | "esnn" | "preview";
const COLOURS: Record<Look, number> = { der: 0x8cc4ff, esnn: 0xffa14e, preview: 0xaab6c8 };
/** A wire that looks thinner than this would break up into dots, so it is drawn this thick. */
const LEAST_PIXELS = 1.3;
const DOWN = new THREE.Vector3(0, -1, 0);

/** The camera covers most of the way to its goal in this many ms. */
const CAMERA_LAG = 150;
/** A view that follows the body is this many times as large as the body ever gets. */
const FOLLOWING_ROOM = 1.1;
const METAL = { metalness: 0.5, roughness: 0.36, vertexColors: true };
/** Dull, so that highlights do not pass for stress. */
const STRESSED = new THREE.MeshStandardMaterial({
  color: 0xd8d8d8,
  roughness: 0.8,
  vertexColors: true,
});

/** One run's wire and supports. */
class Body extends THREE.Group {
  shape?: Shape;
  private readonly wire: THREE.Mesh<WireGeometry, THREE.Material>;
  private readonly marks: SupportMark[];

  constructor(
    scenario: Scenario,
    private readonly metal: THREE.Material,
  ) {
    super();
    this.wire = new THREE.Mesh(new WireGeometry(scenario), metal);
    this.wire.frustumCulled = false;
    this.wire.castShadow = true;
    this.marks = [0, 1].map((end) => new SupportMark(scenario, end));
    this.add(this.wire, ...this.marks);
  }

  update(least: number, peakStress: number): void {
    this.visible = this.shape !== undefined;
    if (!this.shape) return;
    this.wire.geometry.update(this.shape, least, peakStress);
    this.wire.material = peakStress && this.shape.stress ? STRESSED : this.metal;
    for (const mark of this.marks) mark.update(this.shape);
  }

  override dispose(): void {
    this.wire.geometry.dispose();
  }
}

export class Stage {
  /** Called after each drawing. */
  onDraw: () => void = () => {};

  private readonly canvas = byId<HTMLCanvasElement>("canvas");
  private readonly camera = new Camera(this.canvas, () => this.invalidate());
  private readonly studio = Studio.open(this.canvas);
  private readonly world = new THREE.Group();
  private readonly bodies = new Map<Look, Body>();
  private readonly materials = new Map<Look, THREE.Material>();
  /** All that the motion has reached. */
  private readonly bounds = new THREE.Box3();
  /** The greatest extent of the body in any one frame, along each axis. */
  private readonly bodySize = new THREE.Vector3();
  private scenario?: Scenario;
  private scenery?: Scenery;
  private peakStress = 0;
  private apart = false;
  private requested = false;
  /** When the camera last moved towards its goal; 0 makes it jump there. */
  private lastMove = 0;

  constructor() {
    this.studio?.scene.add(this.world);
    byId("fit").onclick = () => this.camera.goHome();
    toggle("follow", () => this.camera.goHome());
    byId("stress-scale").style.background = `linear-gradient(to right, ${STRESS_COLOURS.join()})`;
    new ResizeObserver(() => this.resize()).observe(byId("stage"));
    this.canvas.addEventListener("webglcontextrestored", () => this.invalidate());
  }

  /**
   * Empties the stage for a new scenario. A flight of stairs is far larger than what walks on it,
   * so the view may show it whole, or follow the body, or widen only as the body moves on.
   */
  begin(scenario: Scenario, onStairs: "whole" | "follow" | "widen"): void {
    this.scenario = scenario;
    for (const body of this.bodies.values()) body.dispose();
    this.bodies.clear();
    this.scenery?.dispose();
    this.scenery = new Scenery(scenario);
    this.world.clear().add(this.scenery);
    this.bounds.copy(this.scenery.landmarks(onStairs !== "widen"));
    this.bodySize.setScalar(0);
    this.colourByStress(0);
    const hasStairs = scenario.obstacles?.some(({ stairs }) => stairs) ?? false;
    setPressed("follow", hasStairs && onStairs === "follow");
    this.world.quaternion.setFromUnitVectors(downOf(scenario), DOWN);
    this.world.updateMatrixWorld();
    this.lastMove = 0;
    this.camera.goHome();
  }

  /** Without a shape, hides that wire. */
  show(look: Look, shape: Shape | undefined): void {
    (this.bodies.get(look) ?? this.addBody(look)).shape = shape;
    this.invalidate();
  }

  /** Puts the obstacles where they are at that time. */
  setTime(time: number): void {
    this.scenery?.moveTo(time);
    this.invalidate();
  }

  /** `peak`, in Pa, is the top of the scale. 0 gives each wire its engine's colour again. */
  colourByStress(peak: number): void {
    this.peakStress = peak;
    byId("stress-key").hidden = peak === 0;
    byId("stress-peak").textContent = quantity(peak, "Pa");
    this.invalidate();
  }

  /** Widens the view to hold this state too, with `room` metres around it. */
  include({ nodes, centres }: Pick<Sample, "nodes"> & Partial<Sample>, room = 0): void {
    const box = new THREE.Box3().setFromArray(nodes);
    if (box.isEmpty()) box.setFromArray(centres!).expandByScalar(this.scenario!.slinky!.radius);
    this.bounds.union(box.expandByScalar(room));
    this.bodySize.max(box.getSize(new THREE.Vector3()));
  }

  /** Draws the two engines' wires beside each other rather than in one place. */
  setApart(apart: boolean): void {
    this.apart = apart;
    this.invalidate();
  }

  /** Where a point is seen, in pixels from the stage's top left. */
  toScreen(point: THREE.Vector3): [number, number] {
    const { x, y } = this.world.localToWorld(point.clone()).project(this.camera);
    return [((1 + x) * this.canvas.clientWidth) / 2, ((1 - y) * this.canvas.clientHeight) / 2];
  }

  /** The point that is seen at these pixels, as far away as `depth` or else in the plane z = 0. */
  fromScreen(x: number, y: number, depth?: THREE.Vector3): THREE.Vector3 | null {
    const { clientWidth, clientHeight } = this.canvas;
    const caster = new THREE.Raycaster();
    caster.setFromCamera(
      new THREE.Vector2((2 * x) / clientWidth - 1, 1 - (2 * y) / clientHeight),
      this.camera,
    );
    const intoWorld = this.world.matrixWorld.clone().invert();
    const plane = new THREE.Plane(new THREE.Vector3(0, 0, 1));
    const sight = this.camera.getWorldDirection(new THREE.Vector3()).transformDirection(intoWorld);
    if (depth) plane.setFromNormalAndCoplanarPoint(sight, depth);
    return caster.ray.applyMatrix4(intoWorld).intersectPlane(plane, new THREE.Vector3());
  }

  private addBody(look: Look): Body {
    if (!this.materials.has(look)) {
      this.materials.set(look, new THREE.MeshStandardMaterial({ ...METAL, color: COLOURS[look] }));
    }
    const body = new Body(this.scenario!, this.materials.get(look)!);
    this.bodies.set(look, body);
    this.world.add(body);
    return body;
  }

  private resize(): void {
    const { clientWidth, clientHeight } = byId("stage");
    if (clientWidth === 0) return;
    this.camera.aspect = clientWidth / clientHeight;
    this.studio?.resize(clientWidth, clientHeight);
    this.invalidate();
  }

  private invalidate(): void {
    if (this.requested) return;
    this.requested = true;
    byId("stage").ariaBusy = "true";
    requestAnimationFrame((now) => this.draw(now));
  }

  /** A box about the first shown wire's centre of mass, which moves more smoothly than its ends. */
  private aroundBody(): THREE.Box3 | undefined {
    const nodes = [...this.bodies.values()].find(({ shape }) => shape)?.shape!.nodes;
    if (!nodes) return undefined;
    const centre = new THREE.Vector3();
    for (let i = 0; i < nodes.length; i += 3) centre.add(new THREE.Vector3().fromArray(nodes, i));
    centre.divideScalar(nodes.length / 3);
    const size = this.bodySize.clone().multiplyScalar(FOLLOWING_ROOM);
    return new THREE.Box3().setFromCenterAndSize(centre, size);
  }

  /** Places the wires, and gives the box that holds their motion as it is seen. */
  private arrange(): THREE.Box3 {
    const box = ((isPressed("follow") && this.aroundBody()) || this.bounds.clone()).applyMatrix4(
      this.world.matrixWorld,
    );
    const size = box.getSize(new THREE.Vector3());
    const distance = this.apart ? size.x + 0.05 * size.length() : 0;
    const shift = HOME.clone().cross(DOWN).setLength(distance);
    this.bodies.get("esnn")?.position.copy(this.world.worldToLocal(shift.clone()));
    return box.union(box.clone().translate(shift));
  }

  private draw(now: number): void {
    this.requested = false;
    byId("stage").ariaBusy = null;
    if (this.bounds.isEmpty() || this.canvas.clientWidth === 0) return;
    const box = this.arrange();
    // A view that follows the body moves with it, and so needs no easing.
    const eases = this.lastMove && !isPressed("follow");
    const share = eases ? 1 - Math.exp(Math.min(this.lastMove - now, -1) / CAMERA_LAG) : 1;
    this.lastMove = now;
    if (!this.camera.approach(box, share)) this.invalidate();
    const least = (LEAST_PIXELS * this.camera.heightSeen) / this.canvas.clientHeight;
    for (const body of this.bodies.values()) body.update(least, this.peakStress);
    this.scenery!.cover(this.bounds);
    const withFloor = !this.scenery!.hasFloor;
    const cell = this.studio?.draw(this.camera, box, withFloor);
    if (!cell) byId("scale").textContent = "This browser has no WebGL 2, so there is no 3D view.";
    else byId("scale").textContent = withFloor ? `Grid ${quantity(cell, "m")}` : "";
    this.onDraw();
  }
}
