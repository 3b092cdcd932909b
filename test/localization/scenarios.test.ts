// Short cuts of the simulated scenarios, against their targets. `npm run bench` runs them whole, with five seeds.
import { DEGREE, so3, vec3 } from "@fleetpose/geometry";
import { describe, expect, test } from "vitest";
import { distances, honesty, largest, mean, rms, runSimulated } from "../support/simulated-run.ts";

const aligned = (poses) => mean(poses.map(({ alignedError }) => alignedError));

describe("simulated", () => {
  test("industrial: the truck alongside does not drag the pose, and the result beats the fixes", () => {
    const { smoothed, live, poses, notices } = runSimulated("industrial", { duration: 30, seed: 2 });
    expect(aligned(smoothed)).toBeLessThan(0.07);
    // A fix has 0.58 m on each axis, so its mean 3D error is 0.93 m without its multipath.
    expect(mean(distances(smoothed))).toBeLessThan(0.93);
    expect(honesty(live).within).toBeGreaterThan(0.95);
    expect([poses.at(-1).status, notices]).toEqual(["tracking", []]);
  });

  test("harbour: the open quay is reported as weak, and left to the other sensors", () => {
    const { smoothed, poses } = runSimulated("harbour", { duration: 45, seed: 2 });
    expect(mean(poses.slice(250).map(({ health }) => health.weakDirections))).toBeGreaterThan(1.5);
    expect(mean(distances(smoothed))).toBeLessThan(1.5);
    expect(largest(distances(smoothed))).toBeLessThan(3);
  });

  test("highway: baselines give the heading at the first fix, and host stamps do not spoil it", () => {
    const { smoothed, live } = runSimulated("highway", { duration: 30, columns: 600 });
    expect(live.filter(({ status }) => status === "no_heading").length).toBeLessThan(2);
    expect(rms(distances(smoothed))).toBeLessThan(1.4);
    for (const axis of [0, 1, 2])
      expect(rms(smoothed.map(({ attitudeError }) => attitudeError[axis]))).toBeLessThan(0.2 * DEGREE);
  });

  test("tunnel: the live pose leaves the tube within 3 m and within its own 3σ", () => {
    const { live, drive } = runSimulated("tunnel", { duration: 72, columns: 450 });
    const exit = live.findLast(({ time }) => time < drive.outages[0][1]);
    expect([exit.status, live.at(-1).status]).toEqual(["coasting", "tracking"]);
    expect(vec3.norm(exit.error)).toBeLessThan(3);
    expect(honesty([exit]).within).toBe(1);
  });
});

describe("with sensors missing, in simulation", () => {
  const cut = { duration: 20, columns: 450, gnss: "rtk" };

  test.each([
    [["gnss"], "local", 0.05],
    [["gnss", "imu"], "local", 0.1],
    [["imu"], "tracking", 0.05],
    [["lidar"], "tracking", 0.05],
  ])("without %j the status is %s, and the aligned error under %f m", (without, status, limit) => {
    const { smoothed } = runSimulated("industrial", { ...cut, without });
    expect(new Set(smoothed.map((pose) => pose.status))).toEqual(new Set([status]));
    expect(aligned(smoothed)).toBeLessThan(limit);
  });

  test("with GNSS alone the body points where it goes", () => {
    const { smoothed } = runSimulated("industrial", { ...cut, without: ["imu", "lidar"] });
    expect(rms(distances(smoothed))).toBeLessThan(0.25);
    expect(rms(smoothed.map(({ attitudeError }) => attitudeError[2]))).toBeLessThan(5 * DEGREE);
  });

  test("a drive whose first fix comes after 20 s is georeferenced from its start", () => {
    const { smoothed, poses } = runSimulated("industrial", { ...cut, duration: 28, faults: ["gnss-outage:to=20"] });
    expect([poses[150].status, poses[150].origin, smoothed.length]).toEqual(["local", null, poses.length]);
    expect(largest(distances(smoothed))).toBeLessThan(0.3);
    expect(honesty(smoothed).within).toBeGreaterThan(0.95);
  });

  test.each([
    ["upside down", so3.exp([Math.PI, 0, 0])],
    ["on its side and facing left", so3.fromRollPitchYaw(Math.PI / 2, 0, Math.PI / 2)],
  ])("an IMU that is %s gives the same track", (_, imuAttitude) => {
    const { smoothed, notices } = runSimulated("industrial", { ...cut, duration: 12, imuAttitude });
    expect(rms(distances(smoothed))).toBeLessThan(0.03);
    expect(notices).toEqual([]);
  });
});
