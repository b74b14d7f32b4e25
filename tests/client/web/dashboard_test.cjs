// The dashboard as a user meets it, in one page from top to bottom. Software WebGL is slow, so the
// window is small and the runs are short.
const assert = require("node:assert/strict");
const fs = require("node:fs");
const { test } = require("node:test");
const { startBrowser, startServer } = require("./browser.cjs");

const TOKEN = "dashboard-0123456789abcdef";

const field = (page, name) => page.locator(`[name="${name}"]`);
const button = (parent, name) => parent.getByRole("button", { name, exact: true });
const sees = (page, selector, text) => page.locator(selector, { hasText: text }).first().waitFor();
const tile = (page, name) => page.locator("#tiles div", { hasText: name }).locator("dd");
const go = (page, name) => page.getByRole("navigation").getByText(name).click();

async function downloaded(page, action) {
  const [file] = await Promise.all([page.waitForEvent("download"), action]);
  return { name: file.suggestedFilename(), bytes: fs.readFileSync(await file.path()) };
}

async function fill(page, values) {
  for (const [name, value] of Object.entries(values)) await field(page, name).fill(value);
}

/** Resolves once the page has drawn a frame, with how many of its pixels have each colour. */
function coloursDrawn(page) {
  return page.evaluate(async () => {
    const canvas = document.getElementById("canvas");
    // WebGL's pixels can be read only within the frame that drew them.
    document.getElementById("fit").click();
    await new Promise(requestAnimationFrame);
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
    const count = { blue: 0, orange: 0, green: 0, any: 0 };
    for (let i = 0; i < data.length; i += 4) {
      if (data[i + 3] < 250) continue;
      count.any++;
      if (data[i + 1] > Math.max(data[i], data[i + 2]) + 15) count.green++;
      else if (data[i + 2] > data[i] + 40) count.blue++;
      if (data[i] > data[i + 2] + 30) count.orange++;
    }
    return count;
  });
}

/** Resolves with the first frame of the live session for which `holds` is true. */
async function liveFrame(page, holds) {
  const response = await page.waitForResponse(async (response) => {
    if (!response.url().includes("/v1/sessions") || !response.ok()) return false;
    const { frame } = await response.json().catch(() => ({}));
    return frame !== undefined && holds(frame);
  });
  return (await response.json()).frame;
}

const STEPS = {
  async "asks for the token"(page) {
    await page.locator("#token").fill(TOKEN);
    await page.keyboard.press("Enter");
    await sees(page, "#estimate", "251 frames");
    assert.equal(await field(page, "slinky.radius").inputValue(), "33");
    assert.equal(await field(page, "material.youngs_modulus").inputValue(), "69");
    // The unit and the range are those of scenario.proto, in the field's own scale.
    const radius = page.locator("label", { has: field(page, "slinky.radius") });
    assert.equal(await radius.locator(".unit").textContent(), "mm");
    assert.match(await radius.getAttribute("title"), /At least 1e-6 mm. At most 1e6 mm./);
  },

  async "shows errors beside their fields, and takes other units"(page) {
    await page.locator("#example").selectOption("span40");
    await fill(page, { "material.density": "-5" });
    await sees(page, "fieldset .problem", "Density: -5");
    assert.equal(await field(page, "material.density").getAttribute("aria-invalid"), "true");
    await fill(page, { "material.density": "9 g/cm^3", "slinky.radius": "3 kg" });
    await sees(page, "fieldset .problem", "Radius:");
    await fill(page, { "slinky.radius": "3.3 cm", "slinky.cycles": "24", "start.span": "120" });
    await fill(page, { duration: "0.3" });
    await sees(page, "#estimate", "31 frames");
    assert.equal(await page.locator("[aria-invalid]").count(), 0);
  },

  async "runs both engines by keyboard, and compares them"(page) {
    await page.getByLabel("Job name").fill("<b>mine</b>");
    await field(page, "duration").press("Enter");
    await sees(page, ".track.der", "31 frames");
    await sees(page, ".track.esnn", "31 frames");
    const error = parseFloat(await tile(page, "error").textContent());
    assert.ok(error > 0 && error < 50, `${error}%`);
    assert.match(await tile(page, "Speed-up").textContent(), /^[\d.]+×$/);
    await page.locator("#scrub").press("End");
    await page.locator("#scrub").press("ArrowLeft");
    assert.equal(await page.locator("#clock").textContent(), "0.290 s");
    await sees(page, ".legend", /First end[\d.]+ m?N/);
    await sees(page, ".legend", /Kinetic[\d.]+ .?J/);
  },

  async "draws each engine's wire"(page) {
    await button(page, "Side by side").click();
    const both = await coloursDrawn(page);
    assert.ok(both.blue > 300 && both.orange > 300 && both.green > 100, JSON.stringify(both));
    await page.locator(".track.esnn input").uncheck();
    assert.equal((await coloursDrawn(page)).orange, 0);
  },

  async "marks the old result after an edit, and colours a new one by stress"(page) {
    await fill(page, { damping: "1" });
    await sees(page, "#stale", "before your last change");
    await button(page, "Stress").click();
    await sees(page, "#notices", "did not keep the stress");
    await button(page.locator("#stale"), "Run again").click();
    await page.locator("#stale .notice").waitFor({ state: "detached" });
    await sees(page, ".track.der", "31 frames");
    await sees(page, "#stress-peak", /[\d.]+ MPa/);
    await page.locator(".track.esnn input").uncheck();
    assert.ok((await coloursDrawn(page)).orange > 100);
    await button(page, "Stress").click();
  },

  async "keeps the text and the form in step, and saves the text"(page) {
    await page.getByRole("radio", { name: "Text" }).check();
    const text = await page.locator("#text").inputValue();
    assert.match(text, /^# [^]*cycles: 24, radius: 3.3 cm/);
    const line = text.split("\n").length;
    await page.locator("#text").fill(`${text}dampin: 2\n`);
    await sees(page, "#text-error", `Line ${line}: dampin`);
    await page.locator("#text").fill(`${text}loads:\n  - force: [0, 1, 0]\n    at: 7\n`);
    await sees(page, "#text-error", `Line ${line + 2}: loads`);
    assert.equal(await page.locator("#gutter mark").textContent(), `${line + 2}\n`);
    const mended = text.replace("3.3 cm", "34 mm");
    await page.locator("#text").fill(mended);
    await page.getByRole("radio", { name: "Form" }).check();
    await page.locator("#fields:not([inert])").waitFor();
    assert.equal(await field(page, "slinky.radius").inputValue(), "34");
    assert.equal(String((await downloaded(page, button(page, "Save").click())).bytes), mended);
  },

  async "offers the remedies for a model that does not fit"(page) {
    await page.locator("#model").selectOption("slinky");
    await sees(page, "#form-notices", "Radius: 34 mm is not the 33 mm");
    assert.doesNotMatch(await page.locator("#form-notices").textContent(), /slinky train/);
    await button(page, "Use model universal").click();
    await sees(page, "#estimate", "model universal");
  },

  async "lists, downloads and replays jobs"(page) {
    await go(page, "Jobs");
    const row = page.locator("tbody tr", { hasText: "ESNN slinky@1" }).first();
    assert.equal(await row.getByRole("link").textContent(), "<b>mine</b>");
    await page.locator("#format").selectOption("glb");
    const { bytes } = await downloaded(page, button(row, "Download").click());
    assert.equal(bytes.toString("latin1", 0, 4), "glTF");
    await row.getByRole("link").click();
    await page.locator(".track.der").waitFor({ state: "detached" });
    await sees(page, ".track.esnn", "31 frames");
  },

  async "warns beyond the training range"(page) {
    await fill(page, { "start.span": "1800", duration: "0.01" });
    await button(page, "Run").click();
    await sees(page, ".notice.warning", "range");
    await button(page, "Check against DER").first().click();
    await sees(page, ".track.der", "2 frames");
  },

  async "cancels a job"(page) {
    await page.getByRole("radio", { name: "DER" }).check();
    await fill(page, { "start.span": "120", duration: "1e5", frame_interval: "1000 s" });
    await button(page, "Run").click();
    await page.locator("#stop").waitFor();
    await go(page, "Jobs");
    await button(page.locator("#job-rows"), "Cancel").click();
    await sees(page, "tbody .badge", "cancelled");
  },

  async "moves a clamp and pulls a free end live"(page) {
    await go(page, "Simulate");
    await page.locator("#example").selectOption("hang40");
    await fill(page, { "slinky.cycles": "10" });
    await button(page, "Drag live").click();
    const [clamp, end] = [0, 1].map((i) => page.locator(".handle").nth(i));
    await sees(page, ".track", /live, (?!0\.0)/);
    await clamp.hover();
    const { x, y, width } = await clamp.boundingBox();
    await page.mouse.down();
    await page.mouse.move(x + 80, y + width / 2, { steps: 2 });
    await page.mouse.up();
    // With gravity along x shown downwards, y points to the right.
    await liveFrame(page, ({ bars }) => bars[1] > 0.01 && bars.at(-5) > 0.005);
    await button(page, "Reset").click();
    await liveFrame(page, ({ bars }) => Math.abs(bars[1]) < 1e-6);
    for (let i = 0; i < 4; i++) await end.press("ArrowLeft");
    await liveFrame(page, ({ bars }) => bars.at(-5) < -0.003);
    // The view looks a little from the side, so a drag across it leaves the x-y plane.
    await liveFrame(page, ({ rings }) => Math.abs(rings.at(-11)) > 0.001);
    await button(page, "Drag live").click();
    assert.equal(await page.locator(".handle").count(), 0);
  },

  async "grips a rod live on DER"(page) {
    await page.locator("#example").selectOption("cantilever");
    await button(page, "Drag live").click();
    await sees(page, ".track.der", "live");
    const tip = page.locator(".handle").last();
    await tip.press("ArrowUp");
    await liveFrame(page, (frame) => frame.last_reaction !== undefined);
    await tip.press("Escape");
    await liveFrame(page, (frame) => frame.last_reaction === undefined);
  },

  async "changes the stairs, draws them and exports them for Blender"(page) {
    await page.locator("#example").selectOption("stairs");
    await sees(page, "#estimate", "model universal");
    await fill(page, { "obstacles.0.stairs.rise": "140", duration: "0.1" });
    await button(page, "Run").click();
    await sees(page, ".legend", "Obstacle 1");
    const { any, orange } = await coloursDrawn(page);
    assert.ok(orange > 300 && any > 3 * orange, `${orange} of ${any} pixels are wire`);
    await page.locator("#export").waitFor();
    const { name, bytes } = await downloaded(page, page.locator("#export").selectOption("glb"));
    assert.ok(name === "stairs.glb" && bytes.includes('"stairs0"'));
  },

  async "opens a file, whose name stays text"(page) {
    await go(page, "Simulate");
    const open = (text) =>
      page.locator("#file").setInputFiles({
        name: "<img src=x>.yaml",
        mimeType: "text/yaml",
        buffer: Buffer.from(text),
      });
    await open("\ndurration: 1");
    await sees(page, "#text-error", "Line 2: durration");
    await open(`slinky: {cycles: 10, radius: 20 mm}
section: {circle: {radius: 0.4 mm}}
material: {youngs_modulus: 200 GPa, density: 7850}
first_end: {clamp: {}}
duration: 0.2`);
    await sees(page, "#example", "<img src=x>.yaml");
    await page.getByRole("radio", { name: "Form" }).check();
    assert.equal(await field(page, "section.circle.radius").inputValue(), "0.4");
  },

  async "compares the models on one scenario"(page) {
    await go(page, "Models");
    const errorOf = async (name) => {
      const cell = page
        .locator("#contest-rows tr", { hasText: `${name}@1` })
        .locator("td", { hasText: /^[\d.]+%$/ });
      return parseFloat(await cell.textContent());
    };
    // docs/validation.md has the paper's network well behind on this scenario.
    assert.ok((await errorOf("slinky")) < (await errorOf("paper")));
  },

  async "starts a training, plots its loss and cancels it"(page) {
    await sees(page, ".model", "bundled");
    await page.locator("#train-name").fill("../round");
    await button(page, "Train").click();
    await sees(page, "#train-error", "name");
    await page.locator("#train-name").fill("round");
    await button(page, "Train").click();
    await sees(page, "#loss .legend", /matching\d/);
    // It may have finished by itself.
    await page.evaluate(() => document.getElementById("train-stop").click());
    await sees(page, "#train-status", /cancelled|is ready/);
  },

  async "fits a phone"(page) {
    await page.setViewportSize({ width: 360, height: 700 });
    for (const name of ["Jobs", "Models", "Simulate"]) {
      await go(page, name);
      await page.locator(`#page-${name.toLowerCase()}`).waitFor();
      await page.waitForFunction(() => document.documentElement.scrollWidth <= innerWidth);
    }
    const top = async (selector) => (await page.locator(selector).first().boundingBox()).y;
    assert.ok((await top("#fields input")) - (await top("header")) < 800);
    assert.ok((await top("#fields input")) < (await top(".chart")));
  },
};

test("dashboard", async (t) => {
  const server = await startServer(`full ${TOKEN}\n`);
  t.after(server.stop);
  const browser = await startBrowser();
  t.after(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 900, height: 680 } });
  page.setDefaultTimeout(120_000);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on(
    "console",
    (message) => /Security Policy/.test(message.text()) && faults.push(message.text()),
  );
  page.on("request", (request) => {
    if (!request.url().replace("blob:", "").startsWith(server.url)) faults.push(request.url());
  });
  await page.goto(server.url);
  for (const [name, step] of Object.entries(STEPS)) {
    // Each builds on those before it.
    let passed = false;
    await t.test(name, async () => {
      await step(page);
      assert.deepEqual(faults, []);
      assert.equal(await page.locator("#trouble").isVisible(), false);
      passed = true;
    });
    if (!passed) break;
  }
});
