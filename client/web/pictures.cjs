// Makes the manual's pictures of the dashboard: the walking Slinky as a film, and the whole page.
// SLINKY_BIN must name the folder of the built programs.
//
//   node pictures.cjs FOLDER
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { startBrowser, startServer } = require("../../tests/client/web/browser.cjs");

/** In s: the tipping start and the first five steps. A longer film would only be a larger file. */
const LENGTH = 3.2;
const FRAME_RATE = 25;
/** In pixels. */
const FILM = { width: 720, height: 400 };
const LAPTOP = { width: 1440, height: 810 };
/** In s: an arch between two steps. */
const STILL_TIME = 0.96;

/** Joins PNG files into a WebP that loops. */
const JOIN = `
import sys
from PIL import Image
output, milliseconds, *files = sys.argv[1:]
first, *rest = map(Image.open, files)
first.save(output, save_all=True, append_images=rest, duration=int(milliseconds), quality=70)
`;

/** Pauses at a time, with the camera at rest. */
async function seek(page, time) {
  await page.evaluate((time) => {
    const scrub = document.getElementById("scrub");
    scrub.value = time;
    scrub.dispatchEvent(new Event("input"));
  }, time);
  await page.locator("#stage:not([aria-busy])").waitFor();
}

async function film(page, output) {
  await page.evaluate(({ width, height }) => {
    const stage = document.getElementById("stage");
    Object.assign(stage.style, { flex: "none", width: `${width}px`, height: `${height}px` });
    Object.assign(stage.style, { border: 0, borderRadius: 0 });
    for (const overlay of stage.querySelectorAll(".over")) overlay.hidden = true;
  }, FILM);
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "slinky-"));
  try {
    const files = [];
    for (let frame = 0; frame < LENGTH * FRAME_RATE; frame++) {
      await seek(page, frame / FRAME_RATE);
      files.push(path.join(folder, `${frame}.png`));
      await page.locator("#stage").screenshot({ path: files.at(-1) });
    }
    execFileSync("/usr/bin/python3", ["-c", JOIN, output, 1000 / FRAME_RATE, ...files]);
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

async function main(folder) {
  const server = await startServer();
  const browser = await startBrowser();
  try {
    const page = await browser.newPage({ viewport: LAPTOP });
    page.setDefaultTimeout(300_000);
    await page.goto(server.url);
    await page.locator("#example").selectOption("stairs");
    await page.locator("#run").click();
    await page.locator("#export").waitFor();
    await seek(page, STILL_TIME);
    await page.screenshot({ path: path.join(folder, "dashboard.png") });
    await film(page, path.join(folder, "stairs.webp"));
  } finally {
    await browser.close();
    await server.stop();
  }
}

main(process.argv[2]);
