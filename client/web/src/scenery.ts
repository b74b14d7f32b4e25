// The scenario's obstacles. Endless ones are cut off a little beyond where the wire goes.
import * as THREE from "three";
import type { Obstacle, Scenario } from "./messages";
import { downOf, poseAt, rotationOf, vectorOf } from "./scenario";

/** Endless obstacles reach this share of the motion's size beyond it. */
const MARGIN = 0.2;
const ROUND_SEGMENTS = 48;
const Y_AXIS = new THREE.Vector3(0, 1, 0);

const LOOK = { color: 0x4b5567, roughness: 0.9 };
const SOLID = new THREE.MeshStandardMaterial(LOOK);
/** For what would hide the wire: a bore, a wall or a lid. */
const GLASS = new THREE.MeshStandardMaterial({
  ...LOOK,
  transparent: true,
  opacity: 0.35,
  depthWrite: false,
  side: THREE.DoubleSide,
});

/** The point that an obstacle turns about, and its own axes. A normal or an axis is its own y. */
function placementOf(obstacle: Obstacle): [THREE.Vector3, THREE.Quaternion] {
  const { plane, stairs, box, sphere, cylinder } = obstacle;
  const along = (y: THREE.Vector3): THREE.Quaternion =>
    new THREE.Quaternion().setFromUnitVectors(Y_AXIS, y.normalize());
  if (plane) return [vectorOf(plane.point), along(vectorOf(plane.normal, [0, 1, 0]))];
  if (cylinder) return [vectorOf(cylinder.centre), along(vectorOf(cylinder.axis, [1, 0, 0]))];
  if (!stairs) return [vectorOf((box ?? sphere)!.centre), rotationOf(vectorOf(box?.rotation))];
  const x = vectorOf(stairs.forward, [1, 0, 0]).normalize();
  const y = vectorOf(stairs.up, [0, 1, 0]).normalize();
  const axes = new THREE.Matrix4().makeBasis(x, y, x.clone().cross(y));
  return [vectorOf(stairs.edge), new THREE.Quaternion().setFromRotationMatrix(axes)];
}

/** In the obstacle's own axes, of which `reach` is the part to be shown. */
export function geometryOf(obstacle: Obstacle, reach: THREE.Box3): THREE.BufferGeometry {
  const { stairs, box, sphere, cylinder } = obstacle;
  const [size, centre] = [new THREE.Vector3(), new THREE.Vector3()];
  reach.getSize(size);
  reach.getCenter(centre);
  if (box) return new THREE.BoxGeometry(...box.size);
  if (sphere) return new THREE.SphereGeometry(sphere.radius, ROUND_SEGMENTS, ROUND_SEGMENTS / 2);
  if (cylinder) {
    const { radius, length, bore } = cylinder;
    const shaft = new THREE.CylinderGeometry(
      radius,
      radius,
      length ?? size.y,
      ROUND_SEGMENTS,
      1,
      bore,
    );
    return shaft.translate(0, length ? 0 : centre.y, 0);
  }
  if (!stairs) {
    const sheet = new THREE.PlaneGeometry(size.x, size.z).rotateX(-Math.PI / 2);
    return sheet.translate(centre.x, 0, centre.z);
  }
  const { rise, run, steps } = stairs;
  const [back, front] = [Math.min(reach.min.x, -run), Math.max(reach.max.x, steps * run)];
  const outline = new THREE.Shape().moveTo(back, 0);
  for (let step = 0; step < steps; step++) {
    outline.lineTo(step * run, -step * rise).lineTo(step * run, -(step + 1) * rise);
  }
  const base = -(steps + MARGIN) * rise;
  outline
    .lineTo(front, -steps * rise)
    .lineTo(front, base)
    .lineTo(back, base);
  const flight = new THREE.ExtrudeGeometry(outline, { depth: size.z, bevelEnabled: false });
  return flight.translate(0, 0, reach.min.z);
}

export class Scenery extends THREE.Group {
  /** Whether some obstacle is a floor, so that the view needs no other. */
  readonly hasFloor: boolean;
  private readonly obstacles: Obstacle[];
  private readonly meshes: THREE.Mesh[];
  private readonly covered = new THREE.Box3();

  constructor(scenario: Scenario) {
    super();
    this.obstacles = scenario.obstacles ?? [];
    const isFloor = (obstacle: Obstacle): boolean => {
      const up = Y_AXIS.clone().applyQuaternion(placementOf(obstacle)[1]);
      return !!(obstacle.plane ?? obstacle.stairs) && up.dot(downOf(scenario)) < -Math.SQRT1_2;
    };
    this.hasFloor = this.obstacles.some(isFloor);
    this.meshes = this.obstacles.map((obstacle) => {
      const hides = obstacle.cylinder?.bore || (obstacle.plane && !isFloor(obstacle));
      const mesh = new THREE.Mesh(undefined, hides ? GLASS : SOLID);
      mesh.receiveShadow = !hides;
      this.add(mesh);
      return mesh;
    });
    this.moveTo(0);
  }

  /** What should be in view besides the wire: all that is finite, and perhaps flights of stairs. */
  landmarks(withStairs: boolean): THREE.Box3 {
    const all = new THREE.Box3();
    for (const obstacle of this.obstacles) {
      if (obstacle.stairs && !withStairs) continue;
      if (obstacle.plane || (obstacle.cylinder && !obstacle.cylinder.length)) continue;
      const geometry = geometryOf(
        obstacle,
        new THREE.Box3(new THREE.Vector3(), new THREE.Vector3()),
      );
      geometry.computeBoundingBox();
      all.union(geometry.boundingBox!.applyMatrix4(this.matrixOf(obstacle)));
    }
    return all;
  }

  /** Makes the endless obstacles large enough for a wire within `bounds`. */
  cover(bounds: THREE.Box3): void {
    if (this.covered.containsBox(bounds)) return;
    const margin = (MARGIN * bounds.getSize(new THREE.Vector3()).length()) / 2;
    // Half the margin is room to grow in, so that the meshes are seldom made anew.
    this.covered.copy(bounds).expandByScalar(margin);
    this.obstacles.forEach((obstacle, i) => {
      const reach = this.covered.clone().expandByScalar(margin);
      this.meshes[i].geometry.dispose();
      this.meshes[i].geometry = geometryOf(
        obstacle,
        reach.applyMatrix4(this.matrixOf(obstacle).invert()),
      );
    });
  }

  moveTo(time: number): void {
    this.obstacles.forEach((obstacle, i) => {
      const [pivot, axes] = placementOf(obstacle);
      const [translation, rotation] = poseAt(obstacle.keyframes ?? [], time);
      this.meshes[i].position.addVectors(pivot, translation);
      this.meshes[i].quaternion.multiplyQuaternions(rotation, axes);
    });
  }

  override dispose(): void {
    for (const mesh of this.meshes) mesh.geometry.dispose();
  }

  private matrixOf(obstacle: Obstacle): THREE.Matrix4 {
    return new THREE.Matrix4().compose(...placementOf(obstacle), new THREE.Vector3(1, 1, 1));
  }
}
