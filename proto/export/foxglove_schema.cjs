// Writes the C++ function that gives foxglove.SceneUpdate's protobuf schema, as the package
// @foxglove/schemas defines it. NODE_PATH must lead to that package.
//
//   node foxglove_schema.cjs PROTOC OUTPUT.cc
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const schemas = require("@foxglove/schemas/internal");

const [protoc, output] = process.argv.slice(2);
const folder = `${output}.protos`;
fs.mkdirSync(path.join(folder, "foxglove"), { recursive: true });
for (const message of Object.values(schemas.foxgloveMessageSchemas)) {
  const enums = Object.values(schemas.foxgloveEnumSchemas).filter(
    ({ parentSchemaName }) => parentSchemaName === message.name,
  );
  const file = path.join(folder, "foxglove", `${message.name}.proto`);
  fs.writeFileSync(file, schemas.generateProto(message, enums));
}
const flags = ["--include_imports", "--descriptor_set_out=set", "foxglove/SceneUpdate.proto"];
execFileSync(protoc, flags, { cwd: folder });

const bytes = [...fs.readFileSync(path.join(folder, "set"))];
const literal = bytes.map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("");
fs.writeFileSync(
  output,
  `#include "proto/export/foxglove.h"
std::string_view slinky::exports::SceneUpdateSchema() { return {"${literal}", ${bytes.length}}; }
`,
);
