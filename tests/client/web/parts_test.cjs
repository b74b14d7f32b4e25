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

const parts = load("api", "format", "shape", "track", "wire");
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
  const nodes = parts.startShape(SLINKY);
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
    const nodes = parts.centreLine(bar, { scenario: SLINKY, projection });
    [0.97, 2, 0].forEach((want, k) => near(nodes[k], want, 1e-6));
    [1, 2, 0.03].forEach((want, k) => near(nodes[12 + k], want, 1e-6));
  }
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
