// The dashboard's geometry and arithmetic, without a browser.
const assert = require("node:assert/strict");
const path = require("node:path");
const { test } = require("node:test");
const { buildSync } = require("esbuild");

function load(...names) {
  const contents = names.map((name) => `export * from "./${name}";`).join("");
  const resolveDir = path.join(__dirname, "../../../client/web/src");
  const options = { stdin: { contents, resolveDir }, bundle: true, format: "cjs", write: false };
  const loaded = {};
  new Function("module", buildSync(options).outputFiles[0].text)(loaded);
  return loaded.exports;
}

const parts = load(
  "api",
  "document",
  "fault",
  "format",
  "scenario",
  "scenery",
  "shape",
  "track",
  "wire",
);
const near = (got, want, within) =>
  assert.ok(Math.abs(got - want) <= within, `${got} is not ${want}`);

const SLINKY = {
  slinky: { cycles: 5, radius: 0.03, pitch: 0.004 },
  section: { rectangle: { width: 0.002, thickness: 0.0007 } },
};

/** By the divergence theorem, so it is negative if the faces point inwards. */
function volumeOf(scenario) {
  const wire = new parts.WireGeometry(scenario);
  wire.update(parts.startShape(scenario));
  const point = (i) => wire.getAttribute("position").array.subarray(3 * i, 3 * i + 3);
  let volume = 0;
  for (let i = 0; i < wire.index.count; i += 3) {
    const [a, b, c] = [...wire.index.array.subarray(i, i + 3)].map(point);
    for (const k of [0, 1, 2]) {
      volume += (a[k] * (b[(k + 1) % 3] * c[(k + 2) % 3] - b[(k + 2) % 3] * c[(k + 1) % 3])) / 6;
    }
  }
  return volume;
}

test("the helix through bars at rest is the scenario's helix", () => {
  const { nodes } = parts.startShape(SLINKY);
  assert.equal(nodes.length, 3 * 81);
  for (let i = 0; i <= 80; i++) {
    const s = i / 16;
    near(nodes[3 * i], 0.004 * (s - 0.5), 1e-7);
    near(nodes[3 * i + 1], 0.03 * Math.cos(2 * Math.PI * s), 1e-7);
    near(nodes[3 * i + 2], 0.03 * Math.sin(2 * Math.PI * s), 1e-7);
  }
});

test("a bar turned anticlockwise leans its top towards -x", () => {
  for (const projection of ["PROJECTION_RING", "PROJECTION_VERTEX"]) {
    const bar = new Float32Array([1, 2, Math.PI / 2, 0, 0, 0]);
    const nodes = parts.centreLine({ bars: bar, rings: [] }, { scenario: SLINKY, projection });
    [0.97, 2, 0].forEach((want, k) => near(nodes[k], want, 1e-6));
    [1, 2, 0.03].forEach((want, k) => near(nodes[12 + k], want, 1e-6));
  }
});

test("a placed, left-handed helix of part turns is the scenario's", () => {
  const slinky = {
    ...SLINKY.slinky,
    turns: 2.5,
    origin: [1, 2, 3],
    axis: [0, 2, 0],
    left_handed: true,
  };
  const { nodes } = parts.startShape({ ...SLINKY, slinky });
  assert.equal(nodes.length, 3 * 41);
  for (let i = 0; i <= 40; i++) {
    // A quarter turn about z takes x to y, and y to -x.
    const [s, angle] = [i / 16, (Math.PI * i) / 8];
    const want = [1 - 0.03 * Math.cos(angle), 2 + 0.004 * (s - 0.5), 3 - 0.03 * Math.sin(angle)];
    want.forEach((x, k) => near(nodes[3 * i + k], x, 1e-6));
  }
});

test("rings carry the motion out of the plane, whichever sign their quaternions have", () => {
  const ring = (x, z, w) => [x, 0, z, w, 0, 0, 0, 0, 0, 0, 0, 0, 0];
  const frame = (z, w) => ({
    bars: Array(12).fill(0),
    rings: [...ring(0, z, 1), ...ring(0.01, z, w)],
    nodes: [],
  });
  const start = parts.sampleOf(frame(0, 1));
  const sagged = parts.sampleOf(frame(-0.1, -1), start);
  near(sagged.displacement, 0.1, 1e-7);
  const scenario = { ...SLINKY, slinky: { cycles: 2, radius: 0.03 } };
  const { nodes } = parts.shapeOf({ scenario }, start, sagged, 0.5);
  [0.005, 0.03, -0.05].forEach((want, k) => near(nodes[3 * 16 + k], want, 1e-6));
});

test("an obstacle follows its keyframes, and stays at the last", () => {
  const keyframes = [
    { time: 1, translation: [2, 0, 0] },
    { time: 3, rotation: [0, 0, Math.PI] },
  ];
  const at = (time) => parts.poseAt(keyframes, time);
  assert.deepEqual(
    [0.5, 2, 9].map((time) => at(time)[0].x),
    [1, 1, 0],
  );
  near(at(2)[1].z, Math.SQRT1_2, 1e-9);
});

test("stairs end at their floor", () => {
  const stairs = { edge: [1, 2, 0], forward: [0, 0, -1], rise: 0.1, run: 0.2, steps: 3 };
  const { min, max } = new parts.Scenery({ obstacles: [{ stairs }] }).landmarks(true);
  near(max.y, 2, 1e-6);
  near(min.z, -0.6, 1e-6);
  assert.ok(min.y <= 1.7 && min.y > 1.6);
});

test("an edit in the form leaves the rest of the text as it was written", () => {
  const text =
    "# Mine.\nSlinky: {cycles: 5, radius: 3 cm} # Small.\nfirst_end: clamp\nduration: 1 s\n";
  const draft = {
    slinky: { cycles: 7 },
    first_end: { clamp: { release_at: 0, keyframes: [] } },
    gravity: [0, 1, 0],
  };
  const edited = ["slinky.cycles", "first_end.clamp.release_at", "gravity.1", "duration"].reduce(
    (before, path) => parts.withField(before, draft, path),
    text,
  );
  assert.equal(
    edited,
    "# Mine.\nSlinky: {cycles: 7, radius: 3 cm} # Small.\nfirst_end: {clamp: {release_at: 0}}\ngravity: [0, 1, 0]\n",
  );
});

test("an error finds its line, and speaks in the field's unit", () => {
  const fault = parts.faultOf(
    "scenario.obstacles[1].sphere.radius: 0.04 m is not 0.033 m; run `slinky train`",
  );
  assert.equal(parts.inUnit(fault.text, "m", "mm", 1e-3), "40 mm is not 33 mm");
  assert.equal(
    parts.inUnit("give 1e-09 to 1000 m, not 2 m/s", "m", "mm", 1e-3),
    "give 1e-6 to 1e6 mm, not 2 m/s",
  );
  const text = "obstacles:\n  - plane: {}\n  - friction: 1\n    sphere: {}\n";
  assert.equal(parts.lineOf(text, fault.path), 4);
  assert.deepEqual(parts.faultOf("scenario:3: dampin: unknown"), {
    line: 3,
    path: "dampin",
    text: "unknown",
  });
});

test("the wire is a closed solid of the right volume", () => {
  near(volumeOf(SLINKY) / (5 * 2 * Math.PI * 0.03 * 0.002 * 0.0007), 1, 0.01);
  const points = [0, 1, 2].map((z) => ({ x: 0, y: 0, z }));
  const octagon = 2 * Math.SQRT2 * 0.1 ** 2;
  near(volumeOf({ rod: { points }, section: { circle: { radius: 0.1 } } }), 2 * octagon, 1e-6);
});

test("the error is the RMS distance over the reference's largest displacement", () => {
  const run = (xs) => {
    const frames = xs.map((x) => ({ bars: [x, 0, 9 * x, 0, 0, 0], nodes: [] }));
    return frames.map((frame) => parts.sampleOf(frame, parts.sampleOf(frames[0])));
  };
  near(parts.relativeError(run([0, 1, 4]), run([0, 4, 0, 100])), Math.sqrt(25 / 3) / 4, 1e-9);
  assert.equal(parts.relativeError(run([0]), run([0])), undefined);
});

test("quantities get a prefix", () => {
  const texts = [0, 0.0123, -0.99999, 69e9].map((value) => parts.quantity(value, "Pa"));
  assert.deepEqual(texts, ["0 Pa", "12.3 mPa", "−1 Pa", "69 GPa"]);
});

test("a stream that breaks within an event is taken up after the last whole one", async () => {
  const replies = [
    [":\n\nid: 4\nda", 'ta: {"n":1}\n', '\nid: 9\ndata: {"n"'],
    ['id: 9\ndata: {"n":2}\n\nevent: end\nid: end\ndata: {"n":3}\n\n'],
  ];
  const resumedAt = [];
  globalThis.sessionStorage = { getItem: () => null };
  globalThis.fetch = async (_, { headers }) => {
    resumedAt.push(headers.get("Last-Event-ID"));
    return new Response(new Blob(replies.shift()).stream());
  };
  const received = [];
  await parts.follow("frames", new AbortController().signal, ({ n }) => received.push(n));
  assert.deepEqual(received, [1, 2, 3]);
  assert.deepEqual(resumedAt, [null, "4"]);
});
