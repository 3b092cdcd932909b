// The simulated rail survey, laid on national grids. Its trajectory has latitude and longitude, by pyproj.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { adjustIn, rowsOf } from "../adjust/survey.testing.ts";
import { succeed } from "../run/drive.testing.ts";
import { scratchFolder } from "../support/command.testing.ts";
import { describeWith } from "../support/needs.testing.ts";
import { callPeer } from "./proj.testing.ts";

const folder = scratchFolder();

/** Each with where the survey starts. */
const GRIDS: [code: number, x: number, y: number][] = [
  [32_632, 640_600, 5_362_500],
  [28_992, 122_000, 487_000],
  [31_370, 150_000, 170_000],
  [5683, 3_478_000, 5_553_000],
  [27_700, 407_000, 287_000],
];

const adjust = (code: number) => adjustIn(join(folder, `${code}`), "out", { trajectory: "recorded.csv" });

describeWith(["python"], "adjust on national grids", () => {
  const summaries = [];
  let scores = [];

  beforeAll(async () => {
    await succeed("simulate", "rail", "--out", folder, "--duration=5", "--columns=400");
    await callPeer("survey_peer.py", folder, ...GRIDS.map((grid) => ["lay_on_grid", folder, ...grid]));
    for (const [code] of GRIDS) summaries.push((await adjust(code)).summary);
    scores = await callPeer("survey_peer.py", folder, ...GRIDS.map(([code]) => ["score", folder, code]));
  });

  test.each(GRIDS.map(([code], i) => [code, i]))("in EPSG:%d the trajectory ends within 1 cm, as in UTM", (_, i) => {
    expect(scores[i].before).toBeGreaterThan(0.3);
    expect(Math.max(scores[i].geodetic, scores[i].grid)).toBeLessThan(0.01);
    expect(summaries[i].warnings).toEqual([]);
  });

  test("roll, pitch and heading columns are turned as the quaternions are, and the transformation is named", () => {
    for (const { turned, offQuaternions } of scores)
      expect([turned > 0.02, offQuaternions < 0.002]).toEqual([true, true]);
    expect(summaries[1].passes[0].transformation).toBe("Inverse of Amersfoort to WGS 84 (4), EPSG:4833: stated to 1 m");
    expect(readFileSync(join(folder, "28992/out/report.html"), "utf8")).toContain("EPSG:4833");
    expect(rowsOf(join(folder, "28992/out/trajectory.csv"))[0]).toHaveLength(7);
  });

  test("a cloud whose datum is not known is refused, where a trajectory must be projected into it", async () => {
    await callPeer("survey_peer.py", folder, ["forget_datum", folder, 28_992]);
    expect((await adjust(28_992)).stderr).toMatch(/pass.las: .*"Site", is not known.*--crs/);
  });
});
