// Which fields the scenario form shows. The text view has them all.
import {
  choice,
  type Draft,
  type Field,
  GIGA,
  MILLI,
  number,
  oneOf,
  valueAt,
  vector,
} from "./fields";
import { SUPPORTS } from "./scenario";

export interface Group {
  title: string;
  fields: Field[];
  /** Its index, if the group is an obstacle. */
  obstacle?: number;
}

/** Each lies just below a toy Slinky at the origin, or along its axis. */
export const NEW_OBSTACLES: Record<string, object> = {
  Floor: { plane: { point: [0, -0.05, 0] }, friction: 0.3 },
  Stairs: { stairs: { edge: [0.05, -0.05, 0], rise: 0.15, run: 0.13, steps: 8 }, friction: 0.3 },
  Box: { box: { centre: [0, -0.1, 0], size: [0.1, 0.1, 0.1] }, friction: 0.3 },
  Sphere: { sphere: { centre: [0, -0.1, 0], radius: 0.05 }, friction: 0.3 },
  Shaft: { cylinder: { radius: 0.01 }, friction: 0.3 },
};

const place = (path: string, label: string): Field[] => vector(path, label, [0, 0, 0], MILLI);

/** The fields of each shape, for the shape's path. */
const SHAPES: Record<string, (at: string) => Field[]> = {
  plane: (at) => [...place(`${at}.point`, "Point"), ...vector(`${at}.normal`, "Normal", [0, 1, 0])],
  stairs: (at) => [
    number(`${at}.rise`, "Rise", MILLI),
    number(`${at}.run`, "Run", MILLI),
    number(`${at}.steps`, "Steps"),
    ...place(`${at}.edge`, "Edge"),
  ],
  box: (at) => [...place(`${at}.centre`, "Centre"), ...place(`${at}.size`, "Size")],
  sphere: (at) => [...place(`${at}.centre`, "Centre"), number(`${at}.radius`, "Radius", MILLI)],
  cylinder: (at) => [
    ...place(`${at}.centre`, "Centre"),
    ...vector(`${at}.axis`, "Axis", [1, 0, 0]),
    number(`${at}.radius`, "Radius", MILLI),
    number(`${at}.length`, "Length", { ...MILLI, placeholder: "endless" }),
    choice(`${at}.bore`, "Kind", { Shaft: false, Bore: true }),
  ],
};

function obstacleGroups(draft: Draft): Group[] {
  return ((draft.obstacles ?? []) as Draft[]).flatMap((obstacle, i) => {
    const shape = Object.keys(SHAPES).find((name) => obstacle[name]);
    if (!shape) return [];
    const friction = number(`obstacles.${i}.friction`, "Friction", { placeholder: "0" });
    const title = shape[0].toUpperCase() + shape.slice(1);
    return { title, fields: [...SHAPES[shape](`obstacles.${i}.${shape}`), friction], obstacle: i };
  });
}

function end(path: string): Field[] {
  return [
    oneOf(path, "Support", {
      free: ["Free", {}],
      clamp: ["Clamp", {}],
      pin: ["Pin", {}],
      slider: ["Slider", { axis: [1, 0, 0] }],
    }),
    ...SUPPORTS.map((kind) =>
      number(`${path}.${kind}.release_at`, "Release at", {
        needs: `${path}.${kind}`,
        placeholder: "never",
      }),
    ),
    number(`${path}.mass`, "Added mass", { ...MILLI, placeholder: "0" }),
    ...vector(`${path}.slider.axis`, "Axis", [1, 0, 0], { needs: `${path}.slider` }),
  ];
}

function body(draft: Draft): Field[] {
  const helix = { needs: "slinky" };
  const within = (shape: string): object => ({ ...MILLI, needs: `section.${shape}` });
  const whole = valueAt(draft, "slinky.turns") === undefined;
  return [
    number(whole ? "slinky.cycles" : "slinky.turns", "Turns", helix),
    number("slinky.radius", "Radius", { ...MILLI, ...helix }),
    number("slinky.pitch", "Pitch", { ...MILLI, ...helix, placeholder: "closed" }),
    oneOf("section", "Wire", {
      rectangle: ["Flat", { width: "2 mm", thickness: "0.7 mm" }],
      circle: ["Round", { radius: "0.55 mm" }],
      tube: ["Tube", { radius: "0.55 mm", wall: "0.2 mm" }],
    }),
    number("section.rectangle.width", "Width", within("rectangle")),
    number("section.rectangle.thickness", "Thickness", within("rectangle")),
    number("section.circle.radius", "Wire radius", within("circle")),
    number("section.tube.radius", "Outer radius", within("tube")),
    number("section.tube.wall", "Wall", within("tube")),
    number("slinky.pretension", "Pre-tension", { ...helix, placeholder: "0" }),
    {
      ...choice("section.torsion_constant", "Torsion constant", {
        "Saint-Venant's": "TORSION_CONSTANT_SAINT_VENANT",
        "Polar moment": "TORSION_CONSTANT_POLAR",
      }),
      wide: true,
    },
  ];
}

export function groupsOf(draft: Draft): Group[] {
  const groups: Record<string, Field[]> = {
    Body: body(draft),
    Material: [
      number("material.youngs_modulus", "Modulus", GIGA),
      number("material.poisson_ratio", "Poisson's ratio", { placeholder: "0.3" }),
      number("material.density", "Density"),
    ],
    "First end": end("first_end"),
    "Last end": end("last_end"),
    World: [
      ...vector("gravity", "Gravity"),
      number("damping", "Damping", { placeholder: "0" }),
      choice("contact", "Contact", { On: true, Off: false }),
      number("friction", "Wire friction", { placeholder: "0" }),
    ],
    Run: [
      number("start.span", "Start span", { ...MILLI, needs: "slinky", placeholder: "at rest" }),
      {
        ...choice("start.equilibrium", "Start", { "As it lies": false, "In equilibrium": true }),
        wide: true,
      },
      number("duration", "Duration"),
      number("frame_interval", "Frame interval", { ...MILLI, placeholder: "10" }),
    ],
  };
  const rest = Object.entries(groups).map(([title, fields]) => ({ title, fields }));
  return [...obstacleGroups(draft), ...rest];
}
