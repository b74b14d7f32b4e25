// Reads glTF exports with Khronos's validator and three.js, and MCAP with Foxglove's library.
const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { after, test } = require("node:test");
const { pathToFileURL } = require("node:url");
const { McapIndexedReader, McapStreamReader } = require("@mcap/core");
const { foxgloveMessageSchemas } = require("@foxglove/schemas/internal");
const { decompress } = require("fzstd");
const validator = require("gltf-validator");

// In m. Both formats round positions more finely than this.
const ROUNDING = 1e-6;
const COARSE = ["der.nodes_per_cycle=16"];

const folder = fs.mkdtempSync(path.join(os.tmpdir(), "slinky-"));
const env = { PATH: process.env.PATH, SLINKY_HOME: folder, SLINKYD_IDLE_EXIT: "60" };

function slinky(...words) {
  return execFileSync(path.join(process.env.SLINKY_BIN, "slinky"), words, { cwd: folder, env });
}

after(() => {
  slinky("server", "stop");
  fs.rmSync(folder, { recursive: true });
});

// Gives the exported file, and the centre lines of the same run as [{time, nodes}].
function run(example, format, ...changes) {
  const scenario = path.join(__dirname, "../../../examples", `${example}.yaml`);
  const sets = changes.flatMap((change) => (change.startsWith("--") ? change : ["--set", change]));
  slinky("run", scenario, ...sets, "--nodes", "-o", "out.csv", "-o", `out.${format}`);
  const frames = [];
  const rows = fs.readFileSync(path.join(folder, "out.csv"), "utf8").trim().split("\n").slice(1);
  for (const row of rows) {
    const [time, node, ...point] = row.split(",").map(Number);
    if (node === 0) frames.push({ time, nodes: [] });
    frames.at(-1).nodes.push(point);
  }
  return { bytes: new Uint8Array(fs.readFileSync(path.join(folder, `out.${format}`))), frames };
}

function importThree(file) {
  return import(pathToFileURL(path.join(process.env.NODE_PATH, "three", file)));
}

async function readGltf(bytes) {
  const { issues } = await validator.validateBytes(bytes);
  // The texture coordinates are for the user's own textures, so no material uses them.
  const faults = issues.messages.filter(({ pointer }) => !pointer?.endsWith("TEXCOORD_0"));
  assert.deepEqual(faults, []);
  const three = await importThree("build/three.module.js");
  const { GLTFLoader } = await importThree("examples/jsm/loaders/GLTFLoader.js");
  return { three, gltf: await new GLTFLoader().parseAsync(bytes.buffer, "") };
}

const decompressHandlers = { zstd: (bytes) => decompress(bytes) };

function readMcap(bytes) {
  const readable = {
    size: async () => BigInt(bytes.length),
    read: async (offset, size) => bytes.subarray(Number(offset), Number(offset + size)),
  };
  return McapIndexedReader.Initialize({ readable, decompressHandlers });
}

const hanging = { area: 0.002 * 0.000677632, parts: 3, upright: ([x, y, z]) => [y, -x, z] };
// `area` is the section's, `parts` the mesh's edges for each simulated one, `upright` says where a
// point is once gravity points down, and `within` how far off it may be, in m.
// `joints` gives the fewest and the most that are wanted.
const animations = {
  "a Slinky, with a joint a turn, over several blocks of frames": {
    ...hanging,
    run: ["hang40", "slinky.cycles=12", "duration=0.21", "frame_interval=0.0002", ...COARSE],
    joints: [13, 18],
    within: 0.03 * 0.033,
  },
  "a Slinky pulled too far for a joint a turn": {
    ...hanging,
    run: ["hang40", "slinky.cycles=5", "duration=0.1", "loads=[{force: [3, 1, 1]}]", ...COARSE],
    joints: [11, 5 * 16],
    within: 0.03 * 0.033,
  },
  "a round rod": {
    run: ["cantilever", "section.circle.radius=1 mm", "duration=0.2"],
    area: 5 * Math.sin(Math.PI / 5) * 1e-6,
    joints: [31, 31],
  },
  "a single frame": { run: ["cantilever", "duration=0"], area: 0.02 * 0.0005, joints: [31, 31] },
};

for (const [name, expected] of Object.entries(animations)) {
  test(`glTF of ${name} is valid, solid, and plays the simulated motion`, async () => {
    const { area, joints, parts = 1, upright = (point) => point, within = 0 } = expected;
    const [example, ...changes] = expected.run;
    const { bytes, frames } = run(example, "glb", ...changes);
    const { gltf, three } = await readGltf(bytes);
    const mesh = gltf.scene.getObjectByProperty("isSkinnedMesh", true);
    const bones = mesh.skeleton.bones.length;
    assert.ok(bones >= joints[0] && bones <= joints[1], `${bones} joints`);
    const stated = gltf.asset.extras.skin_error;
    assert.ok(stated < within + ROUNDING, `the skin is ${stated} m off`);
    const mixer = new three.AnimationMixer(gltf.scene);
    mixer.clipAction(gltf.animations[0]).play();
    const vertex = (i) => mesh.getVertexPosition(i, new three.Vector3());

    // The texture's u tells the vertices of each cross-section. Their box is centred on the wire.
    const edges = parts * (frames[0].nodes.length - 1);
    const sections = Array.from({ length: edges + 1 }, () => []);
    const { uv } = mesh.geometry.attributes;
    for (let i = 0; i < uv.count; i++) sections[Math.round(edges * uv.getX(i))].push(i);

    for (const share of [0, 0.3, 0.99]) {
      const { time, nodes } = frames[Math.floor(share * (frames.length - 1))];
      if (time > 0) mixer.setTime(time);
      gltf.scene.updateMatrixWorld(true);
      const line = sections.map((section) =>
        new three.Box3().setFromPoints(section.map(vertex)).getCenter(new three.Vector3()),
      );
      nodes.forEach((node, i) => {
        const miss = line[parts * i].distanceTo(new three.Vector3(...upright(node)));
        assert.ok(miss < stated + ROUNDING, `node ${i} is ${miss} m off at ${time} s`);
      });

      // Only a closed surface whose triangles all face outwards encloses the wire's volume.
      const indices = mesh.geometry.index.array;
      let volume = 0;
      for (let i = 0; i < indices.length; i += 3) {
        volume += vertex(indices[i]).dot(vertex(indices[i + 1]).cross(vertex(indices[i + 2]))) / 6;
      }
      const length = line.slice(1).reduce((sum, node, i) => sum + node.distanceTo(line[i]), 0);
      assert.ok(Math.abs(volume / (area * length) - 1) < 0.03, `volume ${volume} at ${time} s`);
    }
  });
}

/** Decodes with protobuf's own decoder, by nothing but the schema that is in the file. */
function decode(reader, { channelId, data }) {
  const schema = reader.schemasById.get(reader.channelsById.get(channelId).schemaId);
  fs.writeFileSync(path.join(folder, "schema"), schema.data);
  const flags = ["--descriptor_set_in=schema", `--decode=${schema.name}`];
  const text = String(execFileSync("protoc", flags, { cwd: folder, input: data }));
  assert.doesNotMatch(text, /^\s*\d+[: ]/m, "a field is not in the schema");
  return text;
}

/** The points of a decoded scene. A coordinate that is zero is left out of the text. */
function pointsOf(text) {
  return [...text.matchAll(/points \{([^}]*)\}/g)].map(([, point]) =>
    [..."xyz"].map((axis) => Number(point.match(`${axis}: (.*)`)?.[1] ?? 0)),
  );
}

const AMONG_OBSTACLES = [
  "--engine=esnn",
  "duration=0.1",
  "obstacles=[{plane: {point: [0, -1, 0]}}, {sphere: {centre: [0, 1, 0], radius: 0.1}, keyframes: [{time: 0.2, translation: [2, 0, 0]}]}]",
];

test("glTF has the obstacles, and moves them", async () => {
  const { gltf, three } = await readGltf(run("span40", "glb", ...AMONG_OBSTACLES).bytes);
  const mixer = new three.AnimationMixer(gltf.scene);
  mixer.clipAction(gltf.animations[0]).play();
  mixer.setTime(0.05);
  const boxOf = (name) => new three.Box3().setFromObject(gltf.scene.getObjectByName(name));
  const ball = boxOf("sphere1").getCenter(new three.Vector3());
  assert.ok(ball.distanceTo(new three.Vector3(0.5, 1, 0)) < ROUNDING);
  const { min, max } = boxOf("plane0");
  assert.ok(min.y === -1 && max.y === -1 && min.x < 0 && max.x > 0.25);
});

test("MCAP has the obstacles, and moves them", async () => {
  const reader = await readMcap(run("span40", "mcap", ...AMONG_OBSTACLES).bytes);
  const last = { topics: ["/slinky/obstacles"], reverse: true };
  const text = decode(reader, (await reader.readMessages(last).next()).value);
  assert.match(text, /id: "plane0"[^]*id: "sphere1"[^]*?position \{\s+x: 1\s/);
});

test("MCAP reads by its index and as a stream", async () => {
  const { bytes, frames } = run("hang40", "mcap", "slinky.cycles=20", "duration=1");
  const reader = await readMcap(bytes);
  assert.ok(reader.chunkIndexes.length > 1);
  assert.equal(reader.statistics.messageCount, BigInt(2 * frames.length));
  assert.equal(reader.statistics.messageEndTime, 1_000_000_000n);
  const schemas = [...reader.schemasById.values()];
  assert.deepEqual(
    schemas.map((schema) => schema.name),
    ["slinky.v1.Frame", "foxglove.SceneUpdate"],
  );
  for (const { compression, compressedSize, uncompressedSize } of reader.chunkIndexes) {
    assert.ok(compression === "zstd" && compressedSize < uncompressedSize);
  }
  for (const { name } of foxgloveMessageSchemas.SceneEntity.fields) {
    assert.ok(Buffer.from(schemas[1].data).includes(name), `the schema lacks ${name}`);
  }
  const { value: scenario } = await reader.readMetadata({ name: "scenario" }).next();
  assert.match(scenario.metadata.get("yaml"), /cycles: 20/);

  let index = 50;
  const later = { topics: ["/slinky/scene"], startTime: 500_000_000n };
  for await (const message of reader.readMessages(later)) {
    const { time, nodes } = frames[index++];
    assert.equal(message.logTime, BigInt(Math.round(1e9 * time)));
    if (index % 25 !== 0) continue;
    const text = decode(reader, message);
    assert.match(text, /frame_id: "world"\s+id: "wire"[^]*thickness: 0.002/);
    const points = pointsOf(text).flat();
    assert.equal(points.length, 3 * nodes.length);
    nodes.flat().forEach((x, i) => assert.ok(Math.abs(points[i] - x) < ROUNDING));
  }
  assert.equal(index, frames.length);

  const last = { topics: ["/slinky/frame"], reverse: true };
  const { value: message } = await reader.readMessages(last).next();
  assert.match(decode(reader, message), /^index: 100\ntime: 1\nbars: /);

  const stream = new McapStreamReader({ validateCrcs: true, decompressHandlers });
  stream.append(bytes);
  let messages = 0;
  for (let record; (record = stream.nextRecord());) messages += record.type === "Message";
  assert.ok(stream.done());
  assert.equal(messages, 2 * frames.length);
});
