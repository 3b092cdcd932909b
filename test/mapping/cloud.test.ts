import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { systemOfCode } from "@fleetpose/geodesy/projection";
import { chromium } from "playwright-core";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { type LocalizeOptions, localize } from "../../services/cli/src/localize.ts";
import { readJson, succeed } from "../run/drive.testing.ts";
import { execute, scratchFolder } from "../support/command.testing.ts";
import { CHROMIUM, describeWith } from "../support/needs.testing.ts";
import { PYTHON, ROOT } from "../support/real-data.ts";

const folder = scratchFolder();
const [drive, out] = [join(folder, "drive"), join(folder, "out")];
/** Unix time at the GPS epoch, the leap seconds of 2025, and the adjustment that LAS makes. */
const UNIX_AHEAD_OF_LAS = 315_964_800 - 18 + 1e9;

async function write(name: string, ...flags: string[]) {
  const { stderr } = await succeed("run", drive, "--out", out, "--las", join(folder, name), ...flags);
  return { path: join(folder, name), stderr, summary: readJson(out, "summary.json") };
}

beforeAll(async () => {
  await succeed("simulate", "terraces", "--out", drive, "--duration", "2.5", "--columns", "400");
});

describeWith(["python"], "clouds as other programs read them", () => {
  test("LAS, PLY and PCD hold the same points, where pyproj puts them to a millimetre", async () => {
    // Another zone's, with Windows' line ends.
    writeFileSync(join(folder, "zone.prj"), `\ufeff${systemOfCode(32_633).wkt.replaceAll(",P", ",\r\n  P")}\r\n`);
    const { path, summary } = await write("world.ply", "--crs", "local");
    const files = [
      [await write("utm.las"), "32632"],
      [await write("lambert.las", "--crs", "EPSG:3034"), "3034"],
      [await write("zone.las", "--crs", join(folder, "zone.prj")), "32633"],
      [await write("far.las", "--crs", "25829"), "25829"],
      [await write("world.pcd"), "local"],
    ] as const;
    const named = files.flatMap(([file, code]) => [file.path, code]);
    const script = join(ROOT, "test/mapping/cloud_facts.py");
    const { stdout, stderr } = await execute(PYTHON, [script, path, JSON.stringify(summary.origin), ...named]);
    expect(stderr).toBe("");
    expect(files.map(([file]) => /EPSG:32632. \[crs-area]/.test(file.stderr))).toEqual([
      false,
      false,
      false,
      true,
      false,
    ]);
    const { points, sweeps } = summary.map.cloud;
    expect([sweeps, points > 100_000]).toEqual([summary.timing.lidar.count, true]);
    for (const [i, facts] of JSON.parse(stdout).entries()) {
      expect(facts).toMatchObject({ count: points, sameColumns: true });
      expect(facts.largestError).toBeLessThan(0.001);
      expect(facts.times[0] + UNIX_AHEAD_OF_LAS).toBeCloseTo(summary.start - 0.1, 2);
      expect(facts.times[1] + UNIX_AHEAD_OF_LAS).toBeCloseTo(summary.end, 2);
      if (files[i][1] === "local") continue;
      expect(facts).toMatchObject({ version: "1.4", pointFormat: 6, standardTime: true, firstReturns: points });
      expect([facts.epsg, facts.boundsError < 1e-6]).toEqual([Number(files[i][1]), true]);
    }
  });
});

describeWith(["chromium"], "the report's 3D view in Chromium", () => {
  test("draws the map and the track offline, and answers the pointer, the keys and the slider", async () => {
    await succeed("run", drive, "--out", join(folder, "viewed"));
    const browser = await chromium.launch({ executablePath: CHROMIUM });
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ offline: true });
    const faults: string[] = [];
    page.on("console", (message) => faults.push(message.text())).on("pageerror", (error) => faults.push(error.message));
    await page.goto(pathToFileURL(join(folder, "viewed", "report.html")).href);
    const canvas = page.locator("#scene");
    const picture = () => page.evaluate<string>(`new Promise(requestAnimationFrame).then(() => scene.toDataURL())`);
    const [points, track] = await page.evaluate<number[]>(`{
      const { data } = scene.getContext("2d").getImageData(0, 0, scene.width, scene.height);
      const count = (test) => data.filter((red, i) => i % 4 === 0 && test(red, data[i + 1])).length;
      [count((red, green) => green > 100), count((red, green) => red === 255 && green === 90)];
    }`);
    expect([points > 10_000, track > 50]).toEqual([true, true]);
    const pictures = [await picture()];
    for (const act of [
      () => canvas.dragTo(canvas, { targetPosition: { x: 200, y: 200 } }),
      () => page.mouse.wheel(0, -100),
      () => canvas.press("Shift+ArrowLeft"),
      () => page.getByLabel("Along the drive").fill("900"),
    ]) {
      await act();
      await expect.poll(picture, { timeout: 20_000 }).not.toBeOneOf(pictures);
      pictures.push(await picture());
    }
    await page.getByRole("button", { name: "Whole drive" }).click();
    expect([(await picture()) === pictures[0], faults]).toEqual([true, []]);
  });
});

describe("run --las", () => {
  test("thins to one point a cube, and says when the drive is not tied to the Earth", async () => {
    const { path, stderr, summary } = await write("thin.ply", "--thin", "0.5", "--without", "gnss");
    const bytes = readFileSync(path);
    const start = bytes.indexOf("end_header\n") + 11;
    const cubes = new Set<string>();
    for (let at = start; at < bytes.length; at += 36)
      cubes.add(`${[0, 8, 16].map((axis) => Math.floor(2 * bytes.readDoubleLE(at + axis)))}`);
    expect(cubes.size).toBeGreaterThan(5000);
    expect(summary.map.cloud).toMatchObject({ points: cubes.size, crs: null });
    expect(stderr).toContain("[cloud-local]");
  });

  test.each([
    [{ las: "a.laz" }, /\.las, \.ply or \.pcd/],
    [{ las: "a.las", crs: "EPSG:99999" }, /not known/],
    [{ las: "a.las", crs: "EPSG:4978" }, /geocentric/],
    [{ las: "a.las", crs: "EPSG:5555" }, /needs a geoid file/],
    [{ las: "a.las", crs: "utm" }, /neither an EPSG code nor a file/],
    [{ las: "a.las", thin: 0.0001 }, /cannot be thinned/],
    [{ thin: 1 }, /--las/],
    [{ las: "a.las", without: ["lidar"] as const }, /need a LiDAR/],
    [{ las: "drive/rig.yaml/a.las" }, /cloud cannot be written/],
    [{ las: "a.las", saveMap: "drive/rig.yaml" }, /map cannot be written/],
  ])("refuses %j before the run, and leaves nothing", async (given: Partial<LocalizeOptions>, message) => {
    const before = readdirSync(folder);
    const [las, saveMap] = [given.las, given.saveMap].map((name) => name && join(folder, name));
    await expect(localize(drive, { ...given, las, saveMap, out: join(folder, "refused") })).rejects.toThrow(message);
    expect(readdirSync(folder)).toEqual(before);
  });
});
