import { execFileSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { readTrajectory } from "@fleetpose/formats";
import { WorldFrame } from "@fleetpose/geodesy";
import { so3 } from "@fleetpose/geometry";
import { beforeAll, expect, test } from "vitest";
import { fleetpose, scratchFolder } from "../support/command.testing.ts";
import { describeWith } from "../support/needs.testing.ts";
import { kittiDrive, PYTHON, ROOT } from "../support/real-data.ts";
import { range, readDrive, real } from "./recordings.testing.ts";

const scratch = scratchFolder();

async function run(drive: string, name: string) {
  const { status, stderr } = await fleetpose("run", drive, "--out", join(scratch, name));
  expect(status, stderr).toBe(0);
  return readTrajectory(join(scratch, name, "trajectory.csv"));
}

describeWith(["data"], "real drives with no rig file", () => {
  test("KITTI's attitude goes into the reference alone, and its sweeps are centred on their stamps", async () => {
    const { rig, gnss, references, sweeps, codes } = await readDrive(kittiDrive("0013"));
    expect([gnss.length, gnss.some(({ solution }) => solution.attitude ?? solution.heading), codes]).toEqual([
      144,
      false,
      ["reference-is-input"],
    ]);
    expect(so3.toRollPitchYaw(references[0].rotation)[2]).toBeCloseTo(1.8456953267949, 9);
    const [start] = readFileSync(join(kittiDrive("0013"), "velodyne_points/timestamps_start.txt"), "utf8").split("\n");
    expect(Math.abs(Number(sweeps[0].time) / 1e6 - Date.parse(`${start.replace(" ", "T")}Z`))).toBeLessThan(1);
    // The published drawing has the Velodyne 0.81 m ahead of the OXTS, 0.32 m to its right and 0.80 m above it.
    expect(rig.lidar[0].bodyFromLidar.translation).toEqual(
      [0.81, -0.32, 0.8].map((metres) => expect.closeTo(metres, 1)),
    );
  });

  test("KITTI 0005 takes the OXTS stamps, and says so", async () => {
    const { sweeps, codes } = await readDrive(kittiDrive("0005"), { without: ["gnss"] });
    expect([sweeps.length, codes]).toEqual([154, ["lidar-stamps-missing"]]);
  });

  test("the Husky, whose IMU lies on its side, follows its fixes with that axis up", async () => {
    const bag = real("ros1/husky_imu_odom_fix_bz2.bag");
    const [{ positions, rotations, origin, times }, { gnss }] = [await run(bag, "husky"), await readDrive(bag)];
    const [east, north] = new WorldFrame(origin).fromGeodetic(gnss.at(-1).solution.position);
    expect(Math.hypot(positions.at(-3) - east, positions.at(-2) - north)).toBeLessThan(3);
    // Its live heading is poor at first, and the drift from that must not be put down to the fixes.
    const live = (await readTrajectory(join(scratch, "husky", "live.csv"))).positions;
    const apart = range(times.length - 10).map((i) =>
      Math.hypot(...[3, 2].map((k) => live.at(-3 * i - k) - positions.at(-3 * i - k))),
    );
    expect(Math.max(...apart)).toBeLessThan(10);
    const ups = range(times.length).map((i) => so3.rotate([...rotations.subarray(4 * i, 4 * i + 4)], [0, 1, 0])[2]);
    expect(Math.min(...ups)).toBeGreaterThan(0.9);
  });
});

describeWith(["data", "python"], "KITTI 0013 written by rosbags", () => {
  let wanted: Awaited<ReturnType<typeof run>>;
  beforeAll(async () => {
    wanted = await run(kittiDrive("0013"), "folder");
  });

  test.each(["ros1", "sqlite3", "mcap"])("as %s gives the folder's trajectory to 1 cm", async (storage) => {
    const bag = join(scratch, storage);
    execFileSync(PYTHON, [join(ROOT, "test/formats/kitti_to_bag.py"), kittiDrive("0013"), bag, storage]);
    const { positions, times } = await run(bag, `${storage}-result`);
    rmSync(bag, { recursive: true });
    const misses = range(times.length).map((i) =>
      Math.hypot(...range(3).map((axis) => positions[3 * i + axis] - wanted.positions[3 * i + axis])),
    );
    expect(times).toHaveLength(144);
    expect(Math.max(...misses)).toBeLessThan(0.01);
  });
});
