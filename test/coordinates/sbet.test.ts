// `run --sbet`, read by a program that shares nothing with fleetpose and is itself checked on Applanix's files.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readTrajectory } from "@fleetpose/formats";
import { readAccuracy } from "@fleetpose/formats/adjusted";
import { simulateDrive, writeDrive } from "@fleetpose/simulation";
import { beforeAll, expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { localize } from "../../services/cli/src/localize.ts";
import { succeed } from "../run/drive.testing.ts";
import { scratchFolder } from "../support/command.testing.ts";
import { describeWith } from "../support/needs.testing.ts";
import { DATA } from "../support/real-data.ts";
import { callPeer, run } from "./proj.testing.ts";

const folder = scratchFolder();
const [drive, out, las] = ["drive", "out", "cloud.las"].map((name) => join(folder, name));

describeWith(["python", "data"], "run --sbet", () => {
  let [summary, real, ours, placed] = [];

  beforeAll(async () => {
    const faults = ["clock-offset:sensor=lidar,seconds=0.02", "wrong-lidar-rotation:pitch=1,yaw=-2"];
    writeDrive(simulateDrive("terraces", { gnss: "rtk", duration: 20, columns: 100, faults }), drive);
    const rig = parse(readFileSync(join(drive, "rig.yaml"), "utf8"));
    writeFileSync(join(drive, "rig.yaml"), stringify({ ...rig, lidar: [{ ...rig.lidar[0], min_range: 0 }] }));
    ({ summary } = await run(drive, out, { las, sbet: true }));
    [real, ours, placed] = await callPeer(
      "sbet_peer.py",
      folder,
      ["consistency", join(DATA, "formats/sbet/2-points.sbet")],
      ["consistency", join(out, "sbet_fleetpose.out")],
      ["place_sweeps", out, join(drive, rig.lidar[0].file), las],
    );
  });

  test("the reader gives PDAL's published values for a real SBET", () => {
    const published = [151_631.002836, 32.545217, -116.97818, 107.715295, -1.611964, -1.392233, 174.567247, -1.259599];
    expect(real.first).toEqual(published.map((value) => expect.closeTo(value, 5)));
  });

  test("there is a record for each sample of the IMU, whose velocities and rates agree with its poses as Applanix's do", () => {
    expect(ours.count).toBeGreaterThanOrEqual(3999);
    expect([ours.count, ours.longestStep]).toEqual([summary.sbet.records, expect.closeTo(0.005, 4)]);
    // In the real file, an axis that pointed the other way would be 0.6 m/s or 0.02 rad/s off.
    expect([real.velocityError < 0.05, real.rateError < 0.005]).toEqual([true, true]);
    expect([ours.velocityError < 0.005, ours.rateError < 0.005]).toEqual([true, true]);
    expect(ours.accelerationError).toBeLessThan(0.1);
  });

  test("placing the raw sweeps by it, with the summary's mounting and clock, gives our cloud to 5 mm", () => {
    expect([placed.count, placed.farthest > 50]).toEqual([summary.map.cloud.points, true]);
    expect(placed.largestError).toBeLessThan(0.005);
  });

  test("it holds the poses of trajectory.csv, and the smrmsg their sigmas", async () => {
    expect([placed.offTrajectory < 0.001, placed.offSigmas < 0.001, placed.offHeadingSigma < 0.002]).toEqual([
      true,
      true,
      true,
    ]);
    const trajectory = await readTrajectory(join(out, "sbet_fleetpose.out"));
    expect(readAccuracy(join(out, "smrmsg_fleetpose.out"), trajectory).times).toEqual(trajectory.times);
  });

  test("is refused without an IMU, and not written for a drive that is not tied to the Earth", async () => {
    await expect(localize(drive, { out, sbet: true, without: ["imu"] })).rejects.toThrow(/needs an IMU/);
    const still = join(folder, "still");
    await succeed("simulate", "terraces", "--out", still, "--duration=1", "--columns=150");
    expect((await run(still, out, { sbet: true, without: "gnss" })).stderr).toMatch(
      /tied to the Earth.*other results were written/,
    );
  });
});
