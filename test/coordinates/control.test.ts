// `run --control`.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readControl } from "@fleetpose/formats/adjusted";
import { nanoseconds, WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, se3, vec3 } from "@fleetpose/geometry";
import { simulateDrive, writeDrive } from "@fleetpose/simulation";
import { beforeAll, describe, expect, test } from "vitest";
import { localize } from "../../services/cli/src/localize.ts";
import { rowsOf } from "../adjust/survey.testing.ts";
import { BIN, scratchFolder } from "../support/command.testing.ts";
import { surveyTunnel } from "../support/tunnel-control.ts";

const folder = scratchFolder();

function table(name: string, ...lines: string[]) {
  writeFileSync(join(folder, name), lines.join("\n"));
  return join(folder, name);
}

test("in the tunnel, check points midway between control points 100 m apart end within 3 cm, and a wrong point is named", {
  timeout: 900_000,
}, async () => {
  const { marks, rowsOf, runWith, errorsWithout } = await surveyTunnel(BIN, folder, {
    seed: 1,
    duration: 76,
    columns: 120,
  });
  // In the middle of the tube, where no fix can give it away. A check point's own place serves, under another name.
  const wrong = { ...marks[7], id: "<b>bolt</b>", isCheck: false };
  const { summary, errors } = await runWith("controlled", [
    ...marks.flatMap((mark) => rowsOf(mark)),
    ...rowsOf(wrong, [0.15, 0.1, 0.1]),
  ]);
  const ofChecks = (all: readonly number[]) => all.filter((_, i) => marks[i].isCheck);
  expect(ofChecks(errors).length).toBeGreaterThanOrEqual(6);
  expect(Math.max(...ofChecks(errorsWithout))).toBeGreaterThan(0.06);
  expect(Math.max(...ofChecks(errors))).toBeLessThan(0.03);

  const { points } = summary.control;
  expect(points.filter(({ use }) => use === "misfit").map(({ id }) => id)).toEqual([wrong.id]);
  expect(summary.warnings.filter(({ code }) => /^(mark|control)-/.test(code))).toEqual([
    expect.objectContaining({ code: "mark-misfit", text: expect.stringMatching(/<b>bolt<\/b> is 0\.[12]\d\d m from/) }),
  ]);
  // The table tells the truth, to the noise of picking and surveying.
  const told = points.filter(({ use }) => use === "check").map(({ after_m }) => Math.hypot(...after_m));
  expect(Math.max(...told.map((length, i) => Math.abs(length - ofChecks(errors)[i])))).toBeLessThan(0.02);
  const report = readFileSync(join(folder, "controlled/report.html"), "utf8");
  expect(report).toMatch(
    /Control and check points[\s\S]*P1<\/th><td>check[\s\S]*&#60;b&#62;bolt&#60;\/b&#62;<\/th><td>misfit/,
  );
});

describe("with no LiDAR, through an outage", () => {
  const [drive, simulated] = [
    join(folder, "inertial"),
    simulateDrive("loop", { duration: 30, without: ["lidar", "reference"] }),
  ];
  const out = join(folder, "out");
  const options = { out, gnssOutages: [[12, 40]] as const };
  const ARM = [1, 4, -1] as const;
  const poseOf = (row: number[]) => ({ translation: row.slice(1, 4), rotation: row.slice(4, 8) });
  let [plain, truthOf] = [[], null];
  /** A mark beside the vehicle in some frame, as the plain run has it and as it was. */
  const mark = (id: string, frame: number, use = "", error = vec3.ZERO) => [
    `${id},${plain[frame][0]},${se3.apply(poseOf(plain[frame]), ARM)},`,
    `${id},,${vec3.add(truthOf(frame), error)},${use}`,
  ];
  const runWith = (...rows: string[]) =>
    localize(drive, { ...options, crs: "local", control: [table("marks.csv", "id,time,x,y,z,use", ...rows)] });
  const errorAt = (frame: number) =>
    vec3.distance(se3.apply(poseOf(rowsOf(join(out, "trajectory.tum"))[frame]), ARM), truthOf(frame));

  beforeAll(async () => {
    writeDrive(simulated, drive);
    const { origin } = await localize(drive, options);
    plain = rowsOf(join(out, "trajectory.tum"));
    const world = new WorldFrame({
      ...origin,
      latitude: origin.latitude * DEGREE,
      longitude: origin.longitude * DEGREE,
    });
    truthOf = (frame: number) => {
      const { worldFromBody } = simulated.truthAt(nanoseconds(plain[frame][0]));
      return world.fromGeodetic(new WorldFrame(simulated.origin).toGeodetic(se3.apply(worldFromBody, ARM)));
    };
  });

  test("control points move the trajectory, a height alone counts as one, and check points move nothing", async () => {
    const onlyChecks = await runWith(...mark("a", 262, "check"), "lone,,1,2,3,");
    expect(rowsOf(join(out, "trajectory.tum"))).toEqual(plain);
    expect(onlyChecks.control.check.max_m).toBeCloseTo(errorAt(262), 3);
    expect(onlyChecks.warnings.find(({ code }) => code === "mark-unused")?.text).toContain("lone");
    const before = errorAt(262);
    const [seen, known] = mark("level", 203);
    const summary = await runWith(
      ...mark("a", 262, "check"),
      ...mark("b", 232),
      ...mark("c", 292),
      seen,
      known.replace(/,,[^,]*,[^,]*/, ",,,"),
    );
    expect([before > 0.1, errorAt(262) < 0.03]).toEqual([true, true]);
    expect(summary.control.check.max_m).toBeCloseTo(errorAt(262), 3);
    expect(summary.control.points[0]).toMatchObject({ id: "level", after_m: [null, null, expect.closeTo(0, 1.5)] });
    expect(summary.sigma.horizontal.max).toBeLessThan(onlyChecks.sigma.horizontal.max / 3);
  });

  test("points that all contradict the fixes are refused with their offset, and the trajectory stays without them", async () => {
    const rows = [40, 70, 100].flatMap((frame) => mark(`m${frame}`, frame, "", [0, 0, -47]));
    await expect(runWith(...rows)).rejects.toThrow(/contradict the sensors.* (47\.0|46\.9)\d m up/);
    expect(rowsOf(join(out, "trajectory.tum"))).toEqual(plain);
  });

  test("points that were picked in a cloud with control are noticed", async () => {
    const rows = [232, 292].flatMap((frame) => [
      `${frame},${plain[frame][0]},${truthOf(frame)},`,
      mark(`${frame}`, frame)[1],
    ]);
    expect((await runWith(...rows)).warnings.map(({ code }) => code)).toContain("control-stale");
  });

  test("a point far from the vehicle names its row", async () => {
    await expect(runWith(...mark("a", 100, "", [5e6, 0, 0]))).rejects.toThrow(
      /marks.csv, line 3: a is \d+ m from where the vehicle saw it/,
    );
  });

  test.each([
    [["a,,1,2,3,"], /No point of .* has both its rows/],
    [["a,5,1,2,3,", "a,,1,2,3,"], /line 2: the time lies outside the drive/],
    [["a,,1,2,3,", "a,,1,2,3,"], /line 3: a is surveyed twice/],
    [["a,,1,2,3,maybe"], /line 2: "maybe" is neither control nor check/],
  ])("%j is refused before the run", async (rows, message) => {
    const control = [table("bad.csv", "id,time,x,y,z,use", ...rows)];
    await expect(localize(drive, { out: join(folder, "never"), control })).rejects.toThrow(message);
    expect(existsSync(join(folder, "never"))).toBe(false);
  });
});

test.each([
  ["use", "Check point", "GCP"],
  ["use", "no", "yes"],
  ["Check", "x", ""],
  ["type", "CHK", "control"],
])("a column %s tells a check point by %j from a control point by %j", (column, check, control) => {
  const rows = readControl(table("use.csv", `id;x;y;z;${column}`, `a;1,5;2;3;${check}`, `b;1,5;2;3;${control}`));
  expect(rows.map(({ isCheck }) => isCheck)).toEqual([true, false]);
});
