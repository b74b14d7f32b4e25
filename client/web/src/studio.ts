// What surrounds the body: the renderer, the lights, and a floor with a grid and a shadow.
import * as THREE from "three";

const GRID_CELLS = 40;

/** The least of 1, 2, 5, 10, … times a power of ten that is at least `length`. */
function roundUp(length: number): number {
  const power = 10 ** Math.floor(Math.log10(length));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= length)!;
}

/** Lines a unit apart that fade towards the rim. */
function makeGrid(): THREE.LineSegments {
  const half = GRID_CELLS / 2;
  const positions: number[] = [];
  const colours: number[] = [];
  const add = (x: number, z: number): void => {
    positions.push(x, 0, z);
    colours.push(0.3, 0.4, 0.55, 0.5 * Math.max(0, 1 - Math.hypot(x, z) / half) ** 2);
  };
  for (let line = -half; line <= half; line++) {
    for (let along = -half; along < half; along++) {
      add(line, along);
      add(line, along + 1);
      add(along, line);
      add(along + 1, line);
    }
  }
  const geometry = new THREE.BufferGeometry()
    .setAttribute("position", new THREE.Float32BufferAttribute(positions, 3))
    .setAttribute("color", new THREE.Float32BufferAttribute(colours, 4));
  const look = { vertexColors: true, transparent: true, depthWrite: false };
  return new THREE.LineSegments(geometry, new THREE.LineBasicMaterial(look));
}

export class Studio {
  readonly scene = new THREE.Scene();
  private readonly sun = new THREE.DirectionalLight(0xffffff, 2.4);
  private readonly grid = makeGrid();
  private readonly floor = new THREE.Mesh(
    new THREE.PlaneGeometry(2, 2).rotateX(-Math.PI / 2),
    new THREE.ShadowMaterial({ opacity: 0.4, depthWrite: false }),
  );

  /** Gives nothing in a browser without WebGL. */
  static open(canvas: HTMLCanvasElement): Studio | undefined {
    try {
      return new Studio(new THREE.WebGLRenderer({ canvas, antialias: true, alpha: true }));
    } catch {
      return undefined;
    }
  }

  private constructor(private readonly renderer: THREE.WebGLRenderer) {
    renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
    renderer.toneMapping = THREE.NeutralToneMapping;
    renderer.shadowMap.enabled = true;
    this.sun.castShadow = true;
    this.sun.shadow.mapSize.set(1024, 1024);
    this.sun.shadow.radius = 3;
    this.floor.receiveShadow = true;
    const sky = new THREE.HemisphereLight(0xffffff, 0x4a5670, 2.2);
    this.scene.add(sky, this.sun, this.sun.target, this.grid, this.floor);
    for (const [x, y, z, intensity] of [
      [0.7, 0.5, 1, 2],
      [-1, 0.1, 0.6, 1.4],
      [0.6, -0.4, -1, 1.2],
    ]) {
      const lamp = new THREE.DirectionalLight(0xffffff, intensity);
      lamp.position.set(x, y, z);
      this.scene.add(lamp);
    }
  }

  resize(width: number, height: number): void {
    this.renderer.setSize(width, height, false);
  }

  /** Draws the scene, with its own floor under `box` or none, and returns the grid's spacing in m. */
  draw(camera: THREE.Camera, box: THREE.Box3, withFloor: boolean): number {
    this.grid.visible = this.floor.visible = withFloor;
    const centre = box.getCenter(new THREE.Vector3());
    const size = box.getSize(new THREE.Vector3()).length();
    const level = box.min.y - 0.03 * size;
    const cell = roundUp(size / 14);
    const snap = (value: number): number => Math.round(value / cell) * cell;
    this.grid.scale.setScalar(cell);
    this.grid.position.set(snap(centre.x), level, snap(centre.z));
    this.floor.scale.setScalar(0.7 * size);
    this.floor.position.set(centre.x, level, centre.z);
    this.sun.target.position.copy(centre);
    this.sun.position.set(0.1, 1, 0.15).multiplyScalar(size).add(centre);
    const [low, high] = [-0.6 * size, 0.6 * size];
    const view = { left: low, right: high, bottom: low, top: high, near: 0, far: 3 * size };
    Object.assign(this.sun.shadow.camera, view).updateProjectionMatrix();
    this.renderer.render(this.scene, camera);
    return cell;
  }
}
