// Bundles the dashboard, and writes it as the C++ function that server/http/assets.h declares.
//
//   node bundle.js OUTPUT.cc SCENARIO_FIELDS.json
import { build } from "esbuild";
import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";

const folder = fileURLToPath(new URL(".", import.meta.url));

function licences() {
  const { dependencies } = JSON.parse(readFileSync(join(folder, "package.json")));
  const notice = (name) =>
    `/* ${name}\n${readFileSync(join(folder, "node_modules", name, "LICENSE"))}*/`;
  return Object.keys(dependencies).map(notice).join("\n");
}

function literal(bytes) {
  const escape = (character) => `\\${character.charCodeAt(0).toString(8).padStart(3, "0")}`;
  const text = Buffer.from(bytes).toString("latin1");
  return `"${text.replace(/[^ -~]|["\\?]/g, escape)}"sv`;
}

const { outputFiles } = await build({
  absWorkingDir: folder,
  entryPoints: ["src/index.html", "src/icon.svg", "src/main.ts", "src/style.css"],
  loader: { ".html": "copy", ".svg": "copy" },
  outdir: "bundle",
  bundle: true,
  format: "esm",
  target: "es2022",
  define: { SCENARIO_FIELDS: readFileSync(process.argv[3], "utf8") },
  minify: true,
  legalComments: "none",
  footer: { js: licences() },
  write: false,
});

const rows = outputFiles.map(
  (file) => `    {"${basename(file.path)}", ${literal(file.contents)}},`,
);
writeFileSync(
  process.argv[2],
  `#include "server/http/assets.h"
using namespace std::string_view_literals;
std::map<std::string_view, std::string_view> slinky::http::DashboardFiles() {
  return {
${rows.join("\n")}
  };
}
`,
);
