// `run --crs`, as a surveyor would call it.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readTrajectory } from "@fleetpose/formats";
import { DEGREE } from "@fleetpose/geometry";
import { simulateDrive, writeDrive } from "@fleetpose/simulation";
import { beforeAll, expect, test } from "vitest";
import { rowsOf } from "../adjust/survey.testing.ts";
import { succeed } from "../run/drive.testing.ts";
import { fleetpose, scratchFolder } from "../support/command.testing.ts";
import { describeWith, PROJ_GRIDS } from "../support/needs.testing.ts";
import { farthest, proj, run } from "./proj.testing.ts";

const folder = scratchFolder();
const [drive, BETA] = [join(folder, "drive"), join(PROJ_GRIDS, "BETA2007.gsb")];
const STRIDE = 97;

function runAs(name: string, flags: Record<string, string>) {
  return run(drive, join(folder, name), { las: join(folder, `${name}.las`), ...flags });
}

function rigWith(name: string, lines: string) {
  writeFileSync(join(folder, name), readFileSync(join(drive, "rig.yaml"), "utf8") + lines);
  return join(folder, name);
}

describeWith(["python", "grids"], "run --crs", () => {
  const summaries = {};
  let [clouds, expected] = [[], []];

  beforeAll(async () => {
    // Three antennas give the heading at once, and with it a sigma of centimetres.
    writeDrive(simulateDrive("tunnel", { duration: 2, columns: 100, baselines: true }), drive);
    summaries.degrees = (await runAs("degrees", { crs: "4979" })).summary;
    summaries.grid = (await runAs("grid", { crs: "EPSG:31468+5773", grid: BETA })).summary;
    summaries.helmert = (await runAs("helmert", { crs: "5684" })).summary;
    summaries.etrs = (await runAs("etrs", { crs: "25832", rig: rigWith("etrs.yaml", "datum: ETRS89\n") })).summary;
    clouds = await proj(
      folder,
      ...Object.keys(summaries).map((name) => ["read_cloud", join(folder, `${name}.las`), STRIDE]),
    );
    const track = rowsOf(join(folder, "grid/trajectory.csv")).map(([, latitude, longitude, height]) => [
      longitude,
      latitude,
      height,
    ]);
    const northwards = track.map(([longitude, latitude]) => [longitude, latitude + 1e-4, 0]);
    expected = await proj(
      folder,
      ["use_grids", PROJ_GRIDS],
      ["transform", 4979, "EPSG:31468+5773", [...clouds[0].points, ...track, ...northwards]],
    );
  });

  test("laspy reads each cloud's system as the code that was asked for", () => {
    expect(clouds.map(({ codes }) => codes)).toEqual([[4979], [31_468, 5773], [5684], [25_832]]);
  });

  test("the cloud and the trajectory lie where pyproj puts them, and the heading counts from the grid's north", async () => {
    const rows = rowsOf(join(folder, "grid/trajectory-crs.csv"));
    const all = [...expected[1].coordinates];
    const [points, track, northwards] = [clouds[0].points.length, rows.length, rows.length].map((n) =>
      all.splice(0, n),
    );
    expect(farthest(clouds[1].points, points)).toBeLessThan(0.01);
    expect(
      farthest(
        rows.map((row) => row.slice(1, 4)),
        track,
      ),
    ).toBeLessThan(0.01);
    for (const [i, [, , , , , , , x, y, z, w]] of rowsOf(join(folder, "grid/trajectory.csv")).entries()) {
      const trueNorth = Math.atan2(northwards[i][0] - track[i][0], northwards[i][1] - track[i][1]);
      const yaw = Math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z));
      const roll = Math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y));
      const angles = [roll, -Math.asin(2 * (w * y - z * x)), (2.5 * Math.PI - yaw + trueNorth) % (2 * Math.PI)];
      expect(rows[i].slice(4, 7)).toEqual(angles.map((angle) => expect.closeTo(angle / DEGREE, 2)));
    }
    expect((await readTrajectory(join(folder, "grid/trajectory-crs.csv"))).rotations).toHaveLength(4 * rows.length);
  });

  test("the summary and the report name the transformation, and warn where it is worse than the trajectory", () => {
    const warningsOf = (name: string) =>
      summaries[name].warnings.filter(({ code }) => code.startsWith("crs-")).map(({ text }) => text);
    expect(summaries.helmert.coordinates).toMatchObject({
      fix_datum: "WGS 84",
      fix_datum_assumed: true,
      horizontal: { steps: [{ code: "EPSG:1149" }, { code: "EPSG:5826" }], accuracy_m: 1 },
    });
    expect(warningsOf("helmert")).toEqual([
      expect.stringMatching(/DB_REF to ETRS89.* is stated to 1 m.*set datum in the rig/),
    ]);
    expect(summaries.grid.coordinates).toMatchObject({
      heights: "EGM96 height",
      horizontal: { steps: [{ grid: "BETA2007.gsb" }], better_grid: null },
      vertical: { steps: [{ code: "EPSG:10084" }], accuracy_m: 1 },
    });
    expect(summaries.etrs.coordinates).toMatchObject({
      fix_datum: "ETRS89",
      fix_datum_assumed: false,
      horizontal: { steps: [] },
    });
    expect([warningsOf("etrs"), warningsOf("degrees")]).toEqual([[], []]);
    expect(readFileSync(join(folder, "grid/report.html"), "utf8")).toMatch(
      /WGS 84, assumed[\s\S]*by BETA2007.gsb: stated to 1 m/,
    );
  });

  test("a drive with no LiDAR gets its trajectory, and a later run takes it away again", async () => {
    const out = join(folder, "plain");
    const { stdout } = await succeed("run", drive, "--out", out, "--without", "lidar", "--crs", "31468");
    expect(stdout).toMatch(
      /transformation +Inverse of DHDN to WGS 84.*\nbetter grid +de_adv_BETA2007.tif from cdn.proj.org/,
    );
    expect(readFileSync(join(out, "trajectory-crs.prj"), "utf8")).toContain('"31468"');
    await run(drive, out, { without: "lidar" });
    expect(readdirSync(out).filter((name) => name.includes("crs"))).toEqual([]);
  });

  test("a grid that is cut off stops the run at once, with its name and no cloud", async () => {
    writeFileSync(join(folder, "BETA2007.gsb"), readFileSync(BETA).subarray(0, 80_000));
    const before = readdirSync(folder);
    const flags = ["--crs", "31468", "--grid", join(folder, "BETA2007.gsb"), "--las", join(folder, "cut.las")];
    const { status, stderr } = await fleetpose("run", drive, "--out", join(folder, "cut"), ...flags);
    expect([status, stderr, readdirSync(folder)]).toEqual([
      1,
      expect.stringMatching(/BETA2007.gsb is cut off.*file-truncated/),
      before,
    ]);
  });

  test("one that does not cover the drive costs the cloud and the projected trajectory, and no other result", async () => {
    const { status, stderr } = await runAs("beside", { crs: "21781", grid: join(PROJ_GRIDS, "CHENYX06a.gsb") });
    expect([status, stderr]).toEqual([1, expect.stringMatching(/CHENYX06a.gsb does not cover the drive/)]);
    const left = ["beside.las", "beside/trajectory-crs.csv", "beside/trajectory.csv"].map((name) =>
      existsSync(join(folder, name)),
    );
    expect(left).toEqual([false, false, true]);
    expect(readdirSync(folder).filter((name) => name.endsWith(".partial"))).toEqual([]);
  });
});
