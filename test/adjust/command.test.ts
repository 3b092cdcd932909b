import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { decodeLasRecords, openLas } from "@fleetpose/formats";
import { se3, vec3 } from "@fleetpose/geometry";
import { simulateSurvey, writeSurvey } from "@fleetpose/simulation";
import { chromium } from "playwright-core";
import { beforeAll, expect, test } from "vitest";
import { BIN, fleetpose, scratchFolder } from "../support/command.testing.ts";
import { CHROMIUM, describeWith } from "../support/needs.testing.ts";
import { adjustIn, differ, rowsOf } from "./survey.testing.ts";

const folder = scratchFolder();
const at = (name: string) => join(folder, name);
const ODD_NAME = "<b>&pass.las";
let first: Awaited<ReturnType<typeof adjustIn>>;

/** A copy of a file with some of its bytes changed. */
function patched(source: string, name: string, change: (bytes: Buffer) => void) {
  const bytes = readFileSync(at(source));
  change(bytes);
  writeFileSync(at(name), bytes);
}

function poseOf([, x, y, z, ...rotation]: number[]) {
  return { translation: [x, y, z], rotation } as unknown as se3.Pose;
}

beforeAll(async () => {
  await fleetpose("simulate", "rail", "--out", folder, "--duration", "5", "--columns", "400");
  cpSync(at("pass.las"), at(ODD_NAME));
  first = await adjustIn(folder, "out", { cloud: ODD_NAME });
  patched("reference.las", "elsewhere.las", (bytes) => bytes.writeDoubleLE(bytes.readDoubleLE(155) + 5000, 155));
  patched("reference.las", "above.las", (bytes) => bytes.writeDoubleLE(bytes.readDoubleLE(171) + 47, 171));
  patched("pass.las", "timeless.las", (bytes) => bytes.writeUInt8(0, 104));
  const poses = rowsOf(at("trajectory.tum"));
  const changed = (change: number[]) =>
    poses.map((row) => `${row.map((value, i) => value + (change[i] ?? 0)).join(" ")}\n`).join("");
  writeFileSync(at("late.tum"), changed([5000]));
  writeFileSync(at("local.tum"), changed([0, -640_600, -5_362_500]));
});

test("a simulated survey is corrected, in the coordinates and time base given", () => {
  expect(first).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("100%"),
    stdout: expect.stringMatching(/moved by +0\.4/),
  });
  expect(readdirSync(at("out")).sort()).toEqual([
    "adjusted.las",
    "corrections.csv",
    "report.html",
    "summary.json",
    "trajectory.tum",
  ]);
  const [corrected, truth] = [rowsOf(at("out/trajectory.tum")), rowsOf(at("truth.tum"))];
  expect(differ(corrected, truth, [0])).toBe(0);
  expect(differ(corrected.slice(50, -50), truth.slice(50, -50), [1, 2, 3])).toBeLessThan(0.1);
  const { before, after } = first.summary.passes[0].cloud_to_cloud;
  expect(after.median).toBeLessThan(before.median / 5);
});

test("each point moves with the corrected trajectory, and keeps its other bytes", async () => {
  const files = await Promise.all([ODD_NAME, "out/adjusted.las"].map((name) => openLas(at(name))));
  const batches = files.map((las) => [...las.records()][0]);
  const [old, moved] = batches.map((batch, i) => decodeLasRecords(batch, files[i].header));
  const [recorded, corrected] = [rowsOf(at("trajectory.tum")), rowsOf(at("out/trajectory.tum"))];
  for (let i = 0; i < old.count; i += 1009) {
    const place = 100 * ((old.times?.[i] ?? 0) - recorded[0][0]);
    const k = Math.floor(place);
    const [was, is] = [recorded, corrected].map((poses) =>
      se3.interpolate(poseOf(poses[k]), poseOf(poses[k + 1]), place - k),
    );
    const expected = se3.apply(is, se3.apply(se3.inverse(was), vec3.at(old.positions, 3 * i)));
    expect(vec3.distance(expected, vec3.at(moved.positions, 3 * i))).toBeLessThan(0.0015);
    expect(batches[1].subarray(30 * i + 12, 30 * i + 30)).toEqual(batches[0].subarray(30 * i + 12, 30 * i + 30));
  }
});

test("the same job gives the same bytes, and replaces its earlier results", async () => {
  cpSync(at("out"), at("again"), { recursive: true });
  writeFileSync(at("again/adjusted-2.las"), "stale");
  await adjustIn(folder, "again", { cloud: ODD_NAME });
  expect(readdirSync(at("again"))).toEqual(readdirSync(at("out")));
  for (const name of readdirSync(at("out")))
    expect(readFileSync(at(`again/${name}`)).equals(readFileSync(at(`out/${name}`)))).toBe(true);
});

test("summary.json keeps every key of its first version, and the manual explains each", () => {
  const keys = (value: unknown): string[] =>
    typeof value !== "object" || !value
      ? []
      : Object.entries(value).flatMap(([key, inner]) =>
          Array.isArray(value) ? keys(inner) : [key, ...keys(inner).map((own) => `${key}.${own}`)],
        );
  const stored = JSON.parse(readFileSync("test/fixtures/adjust/summary-v1.json", "utf8"));
  expect(keys(first.summary)).toEqual(expect.arrayContaining(keys(stored)));
  const manual = readFileSync("docs/adjust.md", "utf8");
  expect(
    [...Object.keys(first.summary), ...Object.keys(first.summary.passes[0])].filter(
      (key) => !manual.includes(`\`${key}\``),
    ),
  ).toEqual([]);
});

test("two passes with no reference each get their files, and the one that is less certain moves", async () => {
  writeSurvey(simulateSurvey("rail", { duration: 4, columns: 300, errors: [0.01, 0.3] }), at("two"));
  const flags = {
    cloud: ["pass.las", "pass-2.las"],
    trajectory: ["trajectory.tum", "trajectory-2.tum"],
    accuracy: ["0.01", "0.3"],
  };
  const { summary } = await adjustIn(at("two"), "out", { ...flags, "reference-cloud": [] });
  expect(summary.passes.map(({ shift_m }: { shift_m: { rmse: number } }) => shift_m.rmse)).toEqual([
    expect.closeTo(0, 2),
    expect.closeTo(0.3, 1),
  ]);
  expect(summary.passes[1].outputs).toEqual(["adjusted-2.las", "trajectory-2.tum", "corrections-2.csv"]);
});

test("twin-scanner's scanners are told apart, and its CSV comes back with its other columns", async () => {
  await fleetpose("simulate", "twin-scanner", "--out", at("twin"), "--duration", "20", "--columns", "200");
  const { summary } = await adjustIn(at("twin"), "out", { trajectory: "trajectory.csv", "reference-cloud": [] });
  expect(summary.passes[0].scanners_told_by).toBe("scanner channel");
  const corrected = rowsOf(at("twin/out/trajectory.csv"));
  expect(differ(corrected, rowsOf(at("twin/truth.tum")), [3])).toBeLessThan(0.02);
  expect(differ(corrected, rowsOf(at("twin/trajectory.csv")), [0, 1, 2, 8, 9, 10])).toBe(0);
});

test("a cloud that is cut off is corrected as far as it goes, with a warning", async () => {
  cpSync(at("pass.las"), at("cut.las"));
  truncateSync(at("cut.las"), Math.round(statSync(at("cut.las")).size / 3));
  expect((await adjustIn(folder, "cut", { cloud: "cut.las" })).stderr).toMatch(/warning: .*cut.las is cut off/);
  const { header } = await openLas(at("cut/adjusted.las"));
  expect(header.pointsAt + 30 * header.pointCount).toBe(statSync(at("cut/adjusted.las")).size);
});

test.each([
  [{ "reference-cloud": "elsewhere.las" }, 1, /pass.las \(x 64\d+ to .*do not overlap.*\[no-overlap\]/],
  [{ "reference-cloud": "above.las" }, 1, /does not overlap the reference .*heights.*\[no-overlap\]/],
  [{ "reference-cloud": [] }, 1, /does not overlap itself.*--reference-cloud/],
  [{ trajectory: "late.tum" }, 1, /lie mostly outside.*--time-offset/],
  [{ trajectory: "local.tum" }, 1, /lie about 54\d{5} m from.*cloud's coordinates/],
  [{ cloud: "timeless.las" }, 1, /holds no times.*GPS time/],
  [{ trajectory: ["trajectory.tum", "late.tum"] }, 2, /2 trajectories for 1 cloud/],
  [{ sections: "1e9" }, 2, /whole number from 1 to 100000/],
])("%j is refused, and leaves nothing", async (flags, status, message) => {
  expect(await adjustIn(folder, "never", flags)).toMatchObject({ status, stderr: expect.stringMatching(message) });
  expect(existsSync(at("never"))).toBe(false);
});

test("no input is ever replaced, nor a file that only has the name of a result", async () => {
  expect((await adjustIn(folder, ".")).stderr).toMatch(/trajectory.tum is an input/);
  expect((await adjustIn(folder, "out", { cloud: "out/adjusted.las" })).stderr).toMatch(/adjusted.las is an input/);
  cpSync(at("truth.tum"), at("mine/trajectory.tum"));
  expect((await adjustIn(folder, "mine")).stderr).toMatch(/trajectory.tum is not from an earlier adjustment/);
});

test("Ctrl-C leaves nothing", async () => {
  const inputs = [
    "--cloud",
    at("pass.las"),
    "--trajectory",
    at("trajectory.tum"),
    "--reference-cloud",
    at("reference.las"),
  ];
  const child = spawn(process.execPath, [BIN, "adjust", ...inputs, "--out", at("stopped")]);
  await once(child.stderr, "data");
  child.kill("SIGINT");
  expect((await once(child, "exit"))[1]).toBe("SIGINT");
  expect(existsSync(at("stopped"))).toBe(false);
});

describeWith(["chromium"], "the adjustment report", () => {
  test("draws both histograms, loads nothing, and shows a file's name as text", async () => {
    const browser = await chromium.launch({ executablePath: CHROMIUM });
    try {
      const page = await browser.newPage();
      const requests: string[] = [];
      page.on("request", (request) => requests.push(request.url()));
      await page.goto(pathToFileURL(at("out/report.html")).href);
      expect(await page.textContent("h1")).toContain(ODD_NAME);
      expect(await page.locator("rect.bin").count()).toBe(2 * (first.summary.histogram_edges_m.length + 1));
      expect(await page.content()).not.toMatch(/NaN|undefined/);
      expect(requests).toHaveLength(1);
    } finally {
      await browser.close();
    }
  });
});
