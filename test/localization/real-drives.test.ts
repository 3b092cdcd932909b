import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { vec3 } from "@fleetpose/geometry";
import { beforeAll, expect, test } from "vitest";
import { fleetpose, scratchFolder } from "../support/command.testing.ts";
import { alignedError, kittiReference, readRows, readTrack } from "../support/kitti-score.ts";
import { describeWith } from "../support/needs.testing.ts";
import { errorsAtFixes, OUTAGES, RTK_CAR, rigWithoutTimeOffset } from "../support/outage-test.ts";
import { kittiDrive } from "../support/real-data.ts";
import { honesty, largest, rms } from "../support/simulated-run.ts";

const scratch = scratchFolder();

async function run(name, ...args) {
  const out = join(scratch, name);
  const { status, stderr } = await fleetpose("run", ...args, "--out", out);
  expect(status, stderr).toBe(0);
  return {
    live: join(out, "live.csv"),
    trajectory: join(out, "trajectory.csv"),
    summary: JSON.parse(readFileSync(join(out, "summary.json"), "utf8")),
  };
}

describeWith(["data"], "KITTI", () => {
  test.each([
    ["0013", 0.29],
    ["0005", 0.22],
  ])("%s is within %f m without GNSS, and with it is georeferenced and has no kink", async (number, limit) => {
    const alone = readTrack((await run(`${number}-alone`, kittiDrive(number), "--without", "gnss")).trajectory);
    expect(alignedError(alone, kittiReference(number))).toBeLessThanOrEqual(limit);

    const { trajectory, summary } = await run(number, kittiDrive(number));
    const [latitude, longitude] = readFileSync(
      join(kittiDrive(number), "oxts", "data", "0000000000.txt"),
      "utf8",
    ).split(" ");
    const [first] = readRows(trajectory);
    expect(Math.hypot(first.latitude - latitude, 0.66 * (first.longitude - longitude)) * 111_000).toBeLessThan(2);
    const steps = (track) => track.slice(1).map(({ position }, i) => vec3.distance(position, track[i].position));
    expect(largest(steps(readTrack(trajectory)).map((step, i) => step - steps(alone)[i]))).toBeLessThan(0.01);
    expect(summary.warnings.filter(({ code }) => ["lever-arm", "lidar-rotation", "recovering"].includes(code))).toEqual(
      [],
    );
  });
});

describeWith(["data"], "the RTK car's outage test", () => {
  const withheld = (file) => errorsAtFixes(file).filter(({ isWithheld }) => isWithheld);
  const score = (file) => rms(withheld(file).map(({ error }) => vec3.norm(error)));
  let given = null;
  beforeAll(async () => {
    given = await run("car", RTK_CAR, "--gnss-outage", OUTAGES);
  });

  test("gives at most 1.3 m live and 0.16 m smoothed, and a median of 4 cm between the outages", () => {
    const others = errorsAtFixes(given.live).flatMap(({ isWithheld, error }) => (isWithheld ? [] : [vec3.norm(error)]));
    expect(withheld(given.live).length).toBe(649);
    expect(score(given.live)).toBeLessThanOrEqual(1.3);
    expect(score(given.trajectory)).toBeLessThanOrEqual(0.16);
    expect(others.sort((a, b) => a - b)[others.length >> 1]).toBeLessThanOrEqual(0.04);
  });

  test.each(["live", "trajectory"])("has honest sigmas in %s.csv", (file) => {
    const { within, ratio } = honesty(withheld(given[file]));
    expect(within).toBeGreaterThanOrEqual(0.95);
    expect(Math.abs(Math.log2(ratio))).toBeLessThan(1);
  });

  test("finds the IMU's clock with no time_offset, and loses at most 15%", async () => {
    writeFileSync(join(scratch, "rig.yaml"), rigWithoutTimeOffset());
    const { live, trajectory, summary } = await run(
      "car-no-offset",
      RTK_CAR,
      "--rig",
      join(scratch, "rig.yaml"),
      "--gnss-outage",
      OUTAGES,
    );
    expect(summary.clocks.imu.offset_s).toBeGreaterThan(-0.22);
    expect(summary.clocks.imu.offset_s).toBeLessThan(-0.13);
    expect(score(live)).toBeLessThanOrEqual(1.15 * score(given.live));
    expect(score(trajectory)).toBeLessThanOrEqual(1.15 * score(given.trajectory));
  });
});
