// What holds an end, drawn where the wire is: a jaw for a clamp, a ball for a pin, and a jaw on a
// rail for a slider.
import * as THREE from "three";
import type { Scenario } from "./messages";
import { sizesOf, supportOf, turnsOf, vectorOf, X_AXIS } from "./scenario";
import type { Shape } from "./shape";

const MATERIAL = new THREE.MeshStandardMaterial({ color: 0x5fd4a8, roughness: 0.6 });
/** Each lies along x, with a radius of 1. */
const BALL = new THREE.SphereGeometry(1, 24, 12);
const DRUM = new THREE.CylinderGeometry(1, 1, 1, 40).rotateZ(Math.PI / 2);
const BLOCK = new THREE.BoxGeometry(2, 2, 2);

/** Of a Slinky's supports, in coil radii. */
const COIL_SIZES = { plate: 1.12, plateThickness: 0.1, ball: 0.22 };
/** A rod's support is this share of the rod's length in radius, if the wire is not thicker. */
const ROD_SIZE = 0.012;
/** In the radii of a pin's ball. */
const RAIL = { length: 14, radius: 0.3 };

export class SupportMark extends THREE.Group {
  private readonly body: THREE.Mesh;
  private readonly rail?: THREE.Mesh;
  private readonly isPin: boolean;

  /** `end` is 0 for the first and 1 for the last. One that the scenario leaves free gets a clamp. */
  constructor(
    private readonly scenario: Scenario,
    private readonly end: number,
  ) {
    super();
    const support = supportOf(scenario, end);
    this.isPin = support?.kind === "pin";
    this.body = new THREE.Mesh(this.isPin ? BALL : scenario.slinky ? DRUM : BLOCK, MATERIAL);
    this.body.castShadow = true;
    this.add(this.body);
    if (support?.kind !== "slider") return;
    this.rail = new THREE.Mesh(DRUM, MATERIAL);
    this.rail.quaternion.setFromUnitVectors(X_AXIS, vectorOf(support.axis).normalize());
    this.add(this.rail);
  }

  update({ nodes, held }: Shape): void {
    this.visible = held[this.end];
    if (!this.visible) return;
    const last = nodes.length / 3 - 1;
    const node = (i: number): THREE.Vector3 =>
      new THREE.Vector3().fromArray(nodes, 3 * (this.end ? last - Math.round(i) : Math.round(i)));
    const size = this.scenario.slinky ? this.placeOnCoil(node, last) : this.placeOnRod(node, last);
    this.rail?.scale.set(RAIL.length, RAIL.radius, RAIL.radius).multiplyScalar(size);
  }

  /** `node` counts from this end. Gives the radius of a pin. */
  private placeOnCoil(node: (i: number) => THREE.Vector3, last: number): number {
    const { radius } = this.scenario.slinky!;
    const quarter = last / turnsOf(this.scenario) / 4;
    const [tip, side, opposite] = [0, 1, 2].map((k) => node(k * quarter));
    // The wire winds away from its end by the right-hand rule, unless the coil is left-handed.
    const inwards = new THREE.Triangle(tip, side, opposite).getNormal(new THREE.Vector3());
    if (this.scenario.slinky!.left_handed) inwards.negate();
    this.position.lerpVectors(tip, opposite, 0.5);
    const ball = COIL_SIZES.ball * radius;
    if (this.isPin) {
      this.body.scale.setScalar(ball);
      return ball;
    }
    const thickness = COIL_SIZES.plateThickness * radius;
    this.position.addScaledVector(inwards, -(thickness + sizesOf(this.scenario.section)[1]) / 2);
    this.body.quaternion.setFromUnitVectors(X_AXIS, inwards);
    this.body.scale.set(thickness, COIL_SIZES.plate * radius, COIL_SIZES.plate * radius);
    return ball;
  }

  private placeOnRod(node: (i: number) => THREE.Vector3, last: number): number {
    const edge = node(1).sub(node(0));
    const size = Math.max(ROD_SIZE * last * edge.length(), ...sizesOf(this.scenario.section));
    this.position.copy(node(0));
    this.body.quaternion.setFromUnitVectors(X_AXIS, edge.normalize());
    this.body.scale.setScalar(size);
    return size;
  }
}
