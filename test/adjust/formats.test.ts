// One survey in the forms that surveyors have it, written and read back by laspy and pyproj.
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { decodeLasRecords, openLas } from "@fleetpose/formats";
import { beforeAll, expect, test } from "vitest";
import { execute, scratchFolder } from "../support/command.testing.ts";
import { describeWith } from "../support/needs.testing.ts";
import { DATA, PYTHON, ROOT } from "../support/real-data.ts";
import { adjustIn, differ, rowsOf, shortSurvey, usuallyDiffer } from "./survey.testing.ts";

const folder = scratchFolder();
const rows = (name: string) => rowsOf(join(folder, name));
const US_FOOT = 1200 / 3937;

async function python(...calls: unknown[][]) {
  const { stdout, stderr } = await execute(PYTHON, [join(ROOT, "test/adjust/recast.py"), JSON.stringify(calls)], {
    cwd: folder,
  });
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

function sbetRows(name: string) {
  const values = new Float64Array(new Uint8Array(readFileSync(join(folder, name))).buffer);
  return Array.from({ length: values.length / 17 }, (_, i) => [...values.subarray(17 * i, 17 * i + 17)]);
}

describeWith(["python"], "adjust, on files of other software", () => {
  beforeAll(async () => {
    shortSurvey(folder);
    await adjustIn(folder, "plain");
    await python(
      ["recast_cloud", "pass.las", "week.laz", "1.2", 3, true],
      ["recast_cloud", "pass.las", "feet.laz", "1.4", 7, false, true],
      ["recast_cloud", "pass.las", "unnamed.las", "1.4", 8, false, false, false],
      ["recast_trajectory", "trajectory.tum", "sbet.out"],
      ["recast_trajectory", "trajectory.tum", "line.pos"],
      ["recast_trajectory", "plain/trajectory.tum", "expected.pos"],
    );
  });

  async function expectKept(source: string, out: string, unit = 1) {
    const [own, plain] = await python(
      ["compare", source, `${out}/adjusted.las`],
      ["compare", "pass.las", "plain/adjusted.las"],
    );
    expect(own).toMatchObject({ changed: ["X", "Y", "Z"], sameRecords: true, trueBounds: true });
    const inMetres = own.points.map((point: number[]) => point.map((value) => unit * value));
    expect(usuallyDiffer(inMetres, plain.points, [0, 1, 2])).toBeLessThan(0.005);
  }

  test("an SBET on the ellipsoid corrects a LAZ in week seconds on the geoid, and comes back as an SBET", async () => {
    const { summary } = await adjustIn(folder, "a", { cloud: "week.laz", trajectory: "sbet.out" });
    expect(summary.passes[0]).toMatchObject({
      crs: "EPSG:32632",
      time_offset_s: 0,
      geoid_separation_m: expect.closeTo(47, -0.5),
    });
    await expectKept("week.laz", "a");
    await python(["recast_trajectory", "a/trajectory.tum", "expected.out"]);
    const [own, expected] = [sbetRows("a/trajectory.sbet"), sbetRows("expected.out")];
    expect(6.4e6 * differ(own, expected, [1, 2])).toBeLessThan(1e-4);
    expect(differ(own, expected, [3])).toBeCloseTo(47, 3);
    expect(differ(own, expected, [7, 8, 9])).toBeLessThan(1e-5);
    expect(differ(own, sbetRows("sbet.out"), [0, 4, 5, 6, 10, 11, 12, 13, 14, 15, 16])).toBe(0);
    expect(usuallyDiffer(rows("a/trajectory.tum"), rows("plain/trajectory.tum"), [4, 5, 6, 7])).toBeLessThan(0.003);
  });

  test("a .pos corrects a cloud that names no system, across 18 leap seconds, and comes back as a .pos", async () => {
    const { summary, stderr } = await adjustIn(folder, "b", {
      cloud: "unnamed.las",
      trajectory: "line.pos",
      "geoid-separation": "47",
    });
    expect(stderr).toMatch(/EPSG:32632 puts .*line.pos on its points/);
    expect(summary.passes[0].time_offset_s).toBe(1e9 + 315_964_800 - 18);
    await expectKept("unnamed.las", "b");
    expect(111_000 * usuallyDiffer(rows("b/trajectory.pos"), rows("expected.pos"), [2, 3])).toBeLessThan(0.005);
    expect(differ(rows("b/trajectory.pos"), rows("line.pos"), [0, 1, 5, 6, 7, 8, 9, 13, 14])).toBe(0);
  });

  test("a LAZ in US survey feet and adjusted GPS time stays in feet", async () => {
    await adjustIn(folder, "c", { cloud: "feet.laz", trajectory: "sbet.out" });
    await expectKept("feet.laz", "c", US_FOOT);
    const inMetres = rows("c/trajectory.tum").map((row) => row.map((value) => US_FOOT * value));
    expect(usuallyDiffer(inMetres, rows("plain/trajectory.tum"), [1, 2])).toBeLessThan(0.005);
  });
});

describeWith(["data"], "adjust, on a real SBET and its LAS", () => {
  test("a control point moves the cloud and the trajectory alike", async () => {
    const firstPoint = async (name: string) => {
      const las = await openLas(join(folder, name));
      const { positions, times } = decodeLasRecords([...las.records()][0], las.header);
      return [times?.[0], ...positions.subarray(0, 3)] as number[];
    };
    copyFileSync(join(DATA, "formats/las/leeward_points.las"), join(folder, "air.las"));
    copyFileSync(join(DATA, "formats/sbet/leeward_sbet.out"), join(folder, "air.out"));
    const [time, x, y, z] = await firstPoint("air.las");
    writeFileSync(join(folder, "seen.csv"), `id,time,x,y,z\nA,${time},${x},${y},${z}\n`);
    writeFileSync(join(folder, "known.csv"), `id,x,y,z\nA,${x},${y},${z + 0.3}\n`);
    const flags = {
      cloud: "air.las",
      trajectory: "air.out",
      "reference-cloud": [],
      "tie-points": "seen.csv",
      "control-points": "known.csv",
    };
    const { summary, stderr } = await adjustIn(folder, "air", flags);
    expect(summary?.passes[0], stderr).toMatchObject({ geoid_separation_m: 0, time_offset_s: 0 });
    expect(await firstPoint("air/adjusted.las")).toEqual(
      [time, x, y, z + 0.3].map((value) => expect.closeTo(value, 1.6)),
    );
    expect(sbetRows("air/trajectory.sbet")[100][3] - sbetRows("air.out")[100][3]).toSatisfy(
      (rise: number) => rise > 0.05 && rise < 0.31,
    );
  });
});
