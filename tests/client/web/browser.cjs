// A real slinkyd and a real Chromium: $CHROMIUM, or else the one on the PATH.
const { spawn } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { text } = require("node:stream/consumers");
const { chromium } = require("playwright-core");

/** With `tokens`, the text of a token file. */
async function startServer(tokens) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "slinky-"));
  const flags = ["--listen", `unix:${folder}/s`, "--data", `${folder}/data`, "--ready-fd", "3"];
  flags.push("--http", "127.0.0.1:0", "--log-level", "error");
  if (tokens) {
    fs.writeFileSync(`${folder}/tokens`, tokens, { mode: 0o600 });
    flags.push("--tokens", `${folder}/tokens`);
  }
  const child = spawn(path.join(process.env.SLINKY_BIN, "slinkyd"), flags, {
    stdio: ["ignore", "ignore", "inherit", "pipe"],
  });
  const exited = once(child, "exit");
  const [, address] = (await text(child.stdio[3])).split("\n");
  if (!address) throw new Error("slinkyd did not start");
  const stop = async () => {
    child.kill("SIGKILL");
    await exited;
    fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  return { url: `http://${address}/`, stop };
}

function startBrowser() {
  const places = process.env.PATH.split(":").map((folder) => path.join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? places.find((place) => fs.existsSync(place));
  if (!executablePath) throw new Error("Install chromium, or set CHROMIUM");
  const args = [
    "--enable-unsafe-swiftshader",
    "--use-angle=swiftshader",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  ];
  return chromium.launch({ executablePath, args });
}

module.exports = { startBrowser, startServer };
