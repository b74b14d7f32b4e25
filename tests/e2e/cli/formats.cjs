// Reads glTF exports with Khronos's validator and three.js, and MCAP with Foxglove's library.
const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { after, test } = require("node:test");
const { pathToFileURL } = require("node:url");
const { McapIndexedReader, McapStreamReader } = require("@mcap/core");
const validator = require("gltf-validator");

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
  const sets = changes.flatMap((change) => ["--set", change]);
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

// Each case: the run, the corners of its section, its area, and where a point is once upright.
const animations = {
  "a Slinky, over several blocks of frames": [
    ["hang40", "slinky.cycles=6", "duration=0.21", "frame_interval=0.0002"],
    8,
    0.002 * 0.000677632,
    ([x, y, z]) => [y, -x, z],
  ],
  "a round rod": [
    ["cantilever", "section.circle.radius=1 mm", "duration=0.2"],
    10,
    5 * Math.sin(Math.PI / 5) * 1e-6,
    (point) => point,
  ],
  "a single frame": [["cantilever", "duration=0"], 8, 0.02 * 0.0005, (point) => point],
};

for (const [name, [[example, ...changes], corners, area, upright]] of Object.entries(animations)) {
  test(`glTF of ${name} is valid, solid, and plays the simulated motion`, async () => {
    const { bytes, frames } = run(example, "glb", ...changes);
    const { issues } = await validator.validateBytes(bytes);
    assert.deepEqual(issues.messages, []);

    const three = await importThree("build/three.module.js");
    const { GLTFLoader } = await importThree("examples/jsm/loaders/GLTFLoader.js");
    const gltf = await new GLTFLoader().parseAsync(bytes.buffer, "");
    const mesh = gltf.scene.getObjectByProperty("isSkinnedMesh", true);
    const mixer = new three.AnimationMixer(gltf.scene);
    mixer.clipAction(gltf.animations[0]).play();
    const vertex = (i) => mesh.getVertexPosition(i, new three.Vector3());

    for (const share of [0, 0.3, 0.99]) {
      const { time, nodes } = frames[Math.floor(share * (frames.length - 1))];
      if (time > 0) mixer.setTime(time);
      gltf.scene.updateMatrixWorld(true);
      const line = nodes.map((node) => new three.Vector3(...upright(node)));
      line.forEach((node, i) => {
        const centre = new three.Vector3();
        for (let k = 0; k < corners; ++k) centre.add(vertex(i * corners + k));
        assert.ok(centre.divideScalar(corners).distanceTo(node) < 1e-6, `node ${i} at ${time} s`);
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

test("MCAP reads by its index and as a stream", async () => {
  const { bytes, frames } = run("hang40", "mcap", "slinky.cycles=20", "duration=1");
  const reader = await McapIndexedReader.Initialize({
    readable: {
      size: async () => BigInt(bytes.length),
      read: async (offset, size) => bytes.subarray(Number(offset), Number(offset + size)),
    },
  });
  assert.ok(reader.chunkIndexes.length > 1);
  assert.equal(reader.statistics.messageCount, BigInt(2 * frames.length));
  assert.equal(reader.statistics.messageEndTime, 1_000_000_000n);
  const schemas = [...reader.schemasById.values()];
  assert.deepEqual(
    schemas.map((schema) => schema.name),
    ["slinky.v1.Frame", "foxglove.SceneUpdate"],
  );
  assert.ok(JSON.parse(Buffer.from(schemas[1].data)).properties.entities);
  const { value: scenario } = await reader.readMetadata({ name: "scenario" }).next();
  assert.match(scenario.metadata.get("yaml"), /cycles: 20/);

  let index = 50;
  const later = { topics: ["/slinky/scene"], startTime: 500_000_000n };
  for await (const message of reader.readMessages(later)) {
    const { time, nodes } = frames[index++];
    assert.equal(message.logTime, BigInt(Math.round(1e9 * time)));
    const { points } = JSON.parse(Buffer.from(message.data)).entities[0].lines[0];
    assert.deepEqual(
      points.map(({ x, y, z }) => [x, y, z].map(Math.fround)),
      nodes.map((node) => node.map(Math.fround)),
    );
  }
  assert.equal(index, frames.length);

  // The schema in the file is enough for protobuf's own decoder.
  const last = { topics: ["/slinky/frame"], reverse: true };
  const { value: message } = await reader.readMessages(last).next();
  fs.writeFileSync(path.join(folder, "schema"), schemas[0].data);
  const flags = ["--descriptor_set_in=schema", "--decode=slinky.v1.Frame"];
  const text = execFileSync("protoc", flags, { cwd: folder, input: message.data });
  assert.match(String(text), /^index: 100\ntime: 1\nbars: /);

  const stream = new McapStreamReader({ validateCrcs: true });
  stream.append(bytes);
  let messages = 0;
  for (let record; (record = stream.nextRecord()); ) messages += record.type === "Message";
  assert.ok(stream.done());
  assert.equal(messages, 2 * frames.length);
});
