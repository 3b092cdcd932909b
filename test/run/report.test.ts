import { readdirSync, readFileSync, renameSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Browser, chromium } from "playwright-core";
import { afterAll, beforeAll, expect, it } from "vitest";
import { scratchFolder } from "../support/command.testing.ts";
import { CHROMIUM, describeWith } from "../support/needs.testing.ts";
import { readCsv, readJson, succeed } from "./drive.testing.ts";

const folder = scratchFolder();
const MARKUP = `<img src=x onerror="alert(1)">&amp;`;

describeWith(["chromium"], "the report in Chromium", () => {
  const [tied, local] = [join(folder, "tied"), join(folder, "local")];
  let browser: Browser;

  beforeAll(async () => {
    // The folder's name reaches the report in the warning about the sweep.
    const drive = join(folder, MARKUP);
    await succeed("simulate", "industrial", "--out", join(folder, "drive"), "--duration", "5", "--columns", "300");
    renameSync(join(folder, "drive"), drive);
    truncateSync(join(drive, "sweeps", readdirSync(join(drive, "sweeps")).sort().at(-1)), 5003);
    await succeed("run", drive, "--out", tied, "--gnss-outage", "2.5:3.5");
    await succeed("run", drive, "--out", local, "--without", "gnss,imu");
    browser = await chromium.launch({ executablePath: CHROMIUM });
  });
  afterAll(() => browser?.close());

  async function open(result: string, width = 1200) {
    const page = await browser.newPage({ viewport: { width, height: 900 }, offline: true });
    const url = pathToFileURL(join(result, "report.html")).href;
    const faults: string[] = [];
    page.on("console", (message) => faults.push(message.text()));
    page.on("pageerror", (error) => faults.push(error.message));
    page.on(
      "request",
      (request) => request.url() === url || request.url().startsWith("data:") || faults.push(request.url()),
    );
    await page.goto(url);
    expect(faults).toEqual([]);
    expect(readFileSync(join(result, "report.html"), "utf8")).not.toMatch(
      /\b(NaN|undefined|Infinity|null)\b[^+/=]{2}|<script(?! type="module">)|https?:/,
    );
    return page;
  }

  it("has every part and the summary's figures, with no console message and no request", async () => {
    const page = await open(tied);
    const { errors, gnss_outage } = readJson(tied, "summary.json");
    expect(await page.locator("h2").allTextContents()).toEqual([
      "Errors against the reference",
      "Errors by axis and angle",
      "GNSS outage test",
      "Uncertainty",
      "Forward against smoothed",
      "Map",
      "Timing and clocks",
      "Warnings and rejected records",
      "Rig",
    ]);
    const firstCell = (name: RegExp) => page.getByRole("row", { name }).locator("td").first().textContent();
    expect(await firstCell(/^Final, not aligned/)).toBe(errors.smoothed.unaligned.ate.rmse.toFixed(3));
    expect(await firstCell(/^Live, at the withheld/)).toBe(gnss_outage.live.withheld.rmse.toFixed(3));
    expect(await page.locator(".verdict strong").textContent()).toBe("Georeferenced, with points to check");
    expect(await page.locator("#plan image").evaluate((image) => image.decode().then(() => true))).toBe(true);
  });

  it("draws the track north up, at the scale of its bar", async () => {
    const page = await open(tied);
    const rows = readCsv(tied, "trajectory.csv");
    const metres = Number.parseFloat(await page.locator(".scale-bar text").last().textContent());
    const pixelsPerMetre = Number(await page.locator(".scale-bar .bar").getAttribute("width")) / metres;
    const [start, end] = await page
      .locator("#plan circle")
      .evaluateAll((dots) => dots.map((dot) => [dot.cx.baseVal.value, dot.cy.baseVal.value]));
    expect(Math.hypot(end[0] - start[0], end[1] - start[1])).toBeGreaterThan(50);
    expect((end[0] - start[0]) / pixelsPerMetre).toBeCloseTo(rows.at(-1).east - rows[0].east, 0);
    expect((start[1] - end[1]) / pixelsPerMetre).toBeCloseTo(rows.at(-1).north - rows[0].north, 0);
    expect(await page.locator(".north-arrow").count()).toBe(1);
  });

  it("shows users' text as text", async () => {
    const page = await open(tied);
    expect(await page.locator("#warnings").textContent()).toContain(MARKUP);
    expect(await page.locator("img").count()).toBe(0);
  });

  it("claims no place and no north without GNSS, and fits a phone", async () => {
    const page = await open(local, 390);
    expect(await page.locator(".verdict strong").textContent()).toBe("Not georeferenced");
    expect(await page.locator(".north-arrow").count()).toBe(0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
  });

  it("prints on a few pages", async () => {
    const pdf = await (await open(tied)).pdf({ format: "A4" });
    const pages = pdf.toString("latin1").match(/\/Type \/Page\b/g).length;
    expect(pages).toBeGreaterThanOrEqual(3);
    expect(pages).toBeLessThanOrEqual(5);
  });
});
