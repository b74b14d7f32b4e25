// The 3D view. It draws only when something has changed, and turns the world so that gravity points
// down. Points in its interface are in the scenario's own axes.
import * as THREE from "three";
import { Camera, HOME } from "./camera";
import { byId } from "./dom";
import { quantity } from "./format";
import type { Scenario } from "./messages";
import { BAR } from "./shape";
import { Studio } from "./studio";
import type { Sample } from "./track";
import { WireGeometry } from "./wire";

export type Look = "der" | "esnn" | "preview";
const COLOURS: Record<Look, number> = { der: 0x8cc4ff, esnn: 0xffa14e, preview: 0xaab6c8 };
/** A wire that looks thinner than this would break up into dots, so it is drawn this thick. */
const LEAST_PIXELS = 1.3;
const DOWN = new THREE.Vector3(0, -1, 0);

export class Stage {
  /** Called after each drawing. */
  onDraw: () => void = () => {};

  private readonly canvas = byId<HTMLCanvasElement>("canvas");
  private readonly camera = new Camera(this.canvas, () => this.invalidate());
  private readonly studio = Studio.open(this.canvas);
  private readonly world = new THREE.Group();
  private readonly wires = new Map<Look, THREE.Mesh<WireGeometry, THREE.Material>>();
  private readonly lines = new Map<Look, Float32Array>();
  private readonly materials = new Map<Look, THREE.Material>();
  /** All that the motion has reached. */
  private readonly bounds = new THREE.Box3();
  private scenario?: Scenario;
  private apart = false;
  private requested = false;
  /** When the camera last moved towards its goal; 0 makes it jump there. */
  private lastMove = 0;

  constructor() {
    this.studio?.scene.add(this.world);
    byId("fit").onclick = () => this.camera.goHome();
    new ResizeObserver(() => this.resize()).observe(byId("stage"));
    this.canvas.addEventListener("webglcontextrestored", () => this.invalidate());
  }

  /** Empties the stage for a new scenario. */
  begin(scenario: Scenario): void {
    this.scenario = scenario;
    for (const mesh of this.wires.values()) mesh.geometry.dispose();
    this.wires.clear();
    this.lines.clear();
    this.world.clear();
    this.bounds.makeEmpty();
    const gravity = new THREE.Vector3(...(scenario.gravity ?? [])).normalize();
    this.world.quaternion.setFromUnitVectors(gravity.lengthSq() ? gravity : DOWN, DOWN);
    this.world.updateMatrixWorld();
    this.lastMove = 0;
    this.camera.goHome();
  }

  /** Without nodes, hides that wire. */
  show(look: Look, nodes: Float32Array | undefined): void {
    const mesh = this.wires.get(look) ?? this.addWire(look);
    mesh.visible = nodes !== undefined;
    if (nodes) this.lines.set(look, nodes);
    this.invalidate();
  }

  /** Widens the view to hold this state too, with `room` metres around its bars. */
  include({ bars, nodes }: Pick<Sample, "nodes"> & Partial<Sample>, room = 0): void {
    const box = new THREE.Box3().setFromArray(nodes);
    if (box.isEmpty() && bars) {
      const centre = new THREE.Vector3();
      for (let i = 0; i < bars.length; i += BAR) {
        box.expandByPoint(centre.set(bars[i], bars[i + 1], 0));
      }
      const { radius } = this.scenario!.slinky!;
      box.expandByVector(new THREE.Vector3(radius + room, radius + room, radius));
    }
    this.bounds.union(box);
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

  /** The point of the plane z = 0 that is seen at these pixels, if any. */
  fromScreen(x: number, y: number): THREE.Vector3 | null {
    const { clientWidth, clientHeight } = this.canvas;
    const caster = new THREE.Raycaster();
    caster.setFromCamera(
      new THREE.Vector2((2 * x) / clientWidth - 1, 1 - (2 * y) / clientHeight),
      this.camera,
    );
    const ray = caster.ray.applyMatrix4(this.world.matrixWorld.clone().invert());
    return ray.intersectPlane(new THREE.Plane(new THREE.Vector3(0, 0, 1)), new THREE.Vector3());
  }

  private addWire(look: Look): THREE.Mesh<WireGeometry, THREE.Material> {
    if (!this.materials.has(look)) {
      const metal = { color: COLOURS[look], metalness: 0.5, roughness: 0.36, vertexColors: true };
      this.materials.set(look, new THREE.MeshStandardMaterial(metal));
    }
    const mesh = new THREE.Mesh(new WireGeometry(this.scenario!), this.materials.get(look));
    mesh.frustumCulled = false;
    mesh.castShadow = true;
    this.wires.set(look, mesh);
    this.world.add(mesh);
    return mesh;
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
    requestAnimationFrame((now) => this.draw(now));
  }

  /** Places the wires, and gives the box that holds their motion as it is seen. */
  private arrange(): THREE.Box3 {
    const box = this.bounds.clone().applyMatrix4(this.world.matrixWorld);
    const size = box.getSize(new THREE.Vector3());
    const distance = this.apart ? size.x + 0.05 * size.length() : 0;
    const shift = HOME.clone().cross(DOWN).setLength(distance);
    this.wires.get("esnn")?.position.copy(this.world.worldToLocal(shift.clone()));
    return box.union(box.clone().translate(shift));
  }

  private draw(now: number): void {
    this.requested = false;
    if (this.bounds.isEmpty() || this.canvas.clientWidth === 0) return;
    const box = this.arrange();
    const share = this.lastMove ? 1 - Math.exp(Math.min(this.lastMove - now, -1) / 150) : 1;
    this.lastMove = now;
    if (!this.camera.approach(box, share)) this.invalidate();
    const least = (LEAST_PIXELS * this.camera.heightSeen) / this.canvas.clientHeight;
    for (const [look, nodes] of this.lines) this.wires.get(look)!.geometry.update(nodes, least);
    byId("scale").textContent = this.studio
      ? `Grid ${quantity(this.studio.draw(this.camera, box), "m")}`
      : "This browser has no WebGL 2, so there is no 3D view.";
    this.onDraw();
  }
}
